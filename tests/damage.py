"""Random damage to a file's bytes."""

from hypothesis import strategies as st

PIECES = st.one_of(
    st.binary(max_size=4),
    st.sampled_from(
        [
            b"-1",
            b"9" * 30,
            b"\n",
            b'"',
            b"[",
            b"}",
            b"null",
            b";",
            b"1e999",
            b"0",
            b"\\ud800",
            b"true",
        ]
    ),
)


def mutated(data, content):
    for _ in range(data.draw(st.integers(1, 3))):
        start = data.draw(st.integers(0, len(content)))
        content = (
            content[:start]
            + data.draw(PIECES)
            + content[start + data.draw(st.sampled_from([0, 1, 2, 9, 9999])) :]
        )
    return content
