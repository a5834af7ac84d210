import numpy as np

from solvers.core.text import figure

WRITE = """async (values) => {
  const { figure } = await import(new URL("explorer/js/numbers.js", location.href));
  return values.map(figure);
}"""


def test_the_browser_writes_numbers_as_the_server_does(page):
    rng = np.random.default_rng(0)
    scattered = rng.normal(size=500) * 10.0 ** rng.integers(-14, 16, 500)
    ties = [1234.5, 1235.5, 12345, 0.10005, 1.0005, 2.0625, 0.00012345]
    edges = [0, -0.0, 999.96, 123456.7, 9.9996e-5, 1e-5, 999.96e9, 1e12, 1e-300, 1e300]
    values = [*scattered.tolist(), *ties, *edges]
    page.goto("")
    # The page alone has a typographer's minus sign.
    written = [text.replace("−", "-") for text in page.evaluate(WRITE, values)]
    assert written == [figure(value) for value in values]


READ = """async (texts) => {
  const { parseNumbers } = await import(new URL("explorer/js/numbers.js", location.href));
  return texts.map((text) => {
    try {
      return parseNumbers(text);
    } catch (error) {
      return error.message;
    }
  });
}"""


def test_a_list_is_read_only_if_it_has_one_meaning(page):
    clear = {
        "500, 900": [500, 900],
        "10000; 12500,": [10000, 12500],
        "1,2,3": [1, 2, 3],
        "0.1,0.05, 0.3": [0.1, 0.05, 0.3],
        "1000,2000,3000": [1000, 2000, 3000],
        "0 0.5 100 200": [0, 0.5, 100, 200],
    }
    doubtful = {
        "10,000, 12,500": "10000, 12500",
        "1,250,500": "1250500",
        "10 000; 12 500": "10000; 12500",
        "0,5; 1,25": "0.5; 1.25",
        "0,125": "0.125",
    }
    page.goto("")
    assert page.evaluate(READ, list(clear)) == list(clear.values())
    for message, meant in zip(page.evaluate(READ, list(doubtful)), doubtful.values(), strict=True):
        assert f"Do you mean “{meant}”" in message
