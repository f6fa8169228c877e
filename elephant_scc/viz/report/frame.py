"""The head and the look of the page."""

from html import escape

# The policy stops the browser from running or fetching anything, whatever the page holds.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #222; background: #fff;
       max-width: 62rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere; }
h1 { font-size: 1.6rem; line-height: 1.25; margin: .2rem 0 .8rem; }
h2 { font-size: 1.25rem; margin: 2.4rem 0 .6rem; padding-top: .8rem; border-top: 1px solid #ddd; }
nav, figcaption, .note { color: #555; font-size: .9rem; }
nav a { margin-right: .8rem; white-space: nowrap; }
a { color: #0066a0; }
figure { margin: 1.2rem 0; break-inside: avoid; }
img { width: 100%; height: auto; }
.table { overflow-x: auto; margin: .8rem 0; }
table { border-collapse: collapse; font-size: .9rem; font-variant-numeric: tabular-nums; }
th, td { padding: .25rem 1.4rem .25rem 0; text-align: left; vertical-align: top;
         border-bottom: 1px solid #e4e4e4; overflow-wrap: normal; }
th { border-bottom-color: #888; white-space: nowrap; }
td:not(:last-child) { white-space: nowrap; }
summary { cursor: pointer; color: #0066a0; }
.swatch { display: inline-block; width: .75em; height: .75em; margin-right: .45em; }
.claim { border-left: 4px solid #0066a0; padding: .5rem .9rem; }
.caution { background: #fff6e0; border-left: 4px solid #e69f00; padding: .5rem .9rem; }
#methods-text { background: #f5f6f7; padding: .9rem 1.1rem; }
"""


def whole_page(title: str, body: str) -> str:
    """A document around some HTML."""
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{escape(title)}</title>\n<style>{_STYLE}</style>\n</head>\n"
        f"<body>\n{body}\n</body>\n</html>\n"
    )
