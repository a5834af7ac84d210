import pytest

from tests import support


def test_a_test_on_real_data_skips_only_without_the_whole_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(support, "REAL_DATA", tmp_path / "data")
    outcomes = (pytest.skip.Exception, pytest.fail.Exception)
    with pytest.raises(outcomes) as without_folder:
        support.real_data("cod.csv")
    (tmp_path / "data").mkdir()
    with pytest.raises(outcomes) as without_file:
        support.real_data("cod.csv")
    assert (without_folder.type, without_file.type) == outcomes
