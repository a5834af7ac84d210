"""The renderer's child process: specs in on stdin, pictures out on stdout, until stdin closes."""

import os
import pickle
import signal

# Twice the chart's size, so that it is sharp in print and on dense screens.
PNG_SCALE = 2


def main() -> None:
    # Ctrl-C reaches the whole process group, and it is for the parent to act on.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # Whatever the JavaScript logs must not land among the replies.
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    import vl_convert

    requests = os.fdopen(0, "rb")
    while requests.peek(1):
        kind, spec = pickle.load(requests)
        reply: bytes | str
        try:
            svg = vl_convert.vegalite_to_svg(spec, allowed_base_urls=[])
            reply = vl_convert.svg_to_png(svg, scale=PNG_SCALE) if kind == "png" else svg.encode()
        except ValueError as error:
            reply = str(error)
        pickle.dump(reply, replies)
        replies.flush()


if __name__ == "__main__":
    main()
