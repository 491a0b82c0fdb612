"""Self-contained HTML pages.

A page is a module and a template of the same name. The template extends `base.html`, and the
module hands its values to `render`. `parts.html` has the pieces that pages share.
"""
