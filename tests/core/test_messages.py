import pytest

from elephant_scc.core.messages import public_url, without_secrets


@pytest.mark.parametrize(
    "url",
    [
        "https://example.org:81/a@b.nwb",
        "https://example.org:81/a@b.nwb?sig=hush&mail=me@example.org",
        "https://example.org:81/a@b.nwb#hush",
        "https://example.org:81/a@b.nwb;session=hush",
        "https://hush@example.org:81/a@b.nwb",
        "https://me:hu@sh@example.org:81/a@b.nwb",
        "https://me:hu#s/h?@example.org:81/a@b.nwb?hush",
    ],
)
def test_only_the_host_and_the_path_are_shown(url):
    assert public_url(url) == "https://example.org:81/a@b.nwb"
    assert without_secrets(f"Is it '{url}'. Why?") == "Is it 'https://example.org:81/a@b.nwb'. Why?"


@pytest.mark.parametrize("text", ["C://data/a#1.nwb", "unit a@b?", "tcp://[::1]:8786"])
def test_other_text_is_left_alone(text):
    assert without_secrets(text) == text
