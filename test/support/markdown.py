"""The pages of the manual."""

import re
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PAGES = {
    path: path.read_text(encoding='utf-8')
    for path in (ROOT / 'README.md', *sorted(ROOT.glob('docs/*.md')))
}


def code_blocks(language):
    pattern = rf'^```{language}\n(.*?)^```'
    return [code for text in PAGES.values() for code in re.findall(pattern, text, re.M | re.S)]


def recipe(title):
    """Return the first block of code under a heading of the recipes."""
    section = PAGES[ROOT / 'docs/recipes.md'].partition(f'## {title}\n')[2]
    return re.search(r'^```\w+\n(.*?)^```', section, re.M | re.S)[1]
