"""Read a page back, and a name that must stay text in it."""

from html.parser import HTMLParser

NAME = '=1+1 "a" <b>b</b> $x^$ {c}; $(touch pwned)'


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data

    def values(self, name):
        return [attributes[name] for _, attributes in self.tags if name in attributes]
