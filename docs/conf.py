"""Sphinx's settings. The pages are plain Markdown, so that they read well in the repository.

The site's navigation is therefore made from the lists in index.md, and its API pages from the
tables in api.md.
"""

import dataclasses
import re
from pathlib import Path

from sphinx.ext.napoleon import Config, GoogleDocstring

from netsquid_qmroute import __version__

project = "netsquid-qmroute"
release = __version__
extensions = ["myst_parser", "sphinx.ext.autodoc"]
myst_heading_anchors = 4
smartquotes = False
highlight_language = "python"

html_theme = "furo"
html_title = f"{project} {release}"
html_show_copyright = False
html_copy_source = False
html_static_path = ["site.css"]
html_css_files = ["site.css"]

autodoc_member_order = "bysource"
autodoc_typehints = "signature"
autodoc_preserve_defaults = True
autodoc_default_options = {
    "members": True,
    # Pydantic's, and those that only our own packages call.
    "exclude-members": "model_config, model_post_init, checked_demands, placing, of_run, "
    "loss_rows, upgrade_rows, upgrade_advice",
}
autodoc_mock_imports = ["netsquid", "pydynaa"]
add_module_names = False
toc_object_entries_show_parents = "hide"
maximum_signature_line_length = 100

DOCS = Path(__file__).parent
# These import NetSquid. Their own modules can be read with it mocked.
HOMES = {
    "Attachment": "engines.netsquid.user_script.attachment",
    "OwnLink": "engines.netsquid.user_script.own_link",
    **{
        f"{job}Protocol": "protocols.node_protocols"
        for job in ("Detection", "Signalling", "Forwarding", "Swapping")
    },
}


def sections(text):
    """The text before the first second-level heading, and each such heading with its body."""
    opening, *rest = re.split(r"^## (.*)\n", text, flags=re.MULTILINE)
    return opening, list(zip(rest[::2], rest[1::2], strict=True))


def toctree(pages, caption=None):
    options = ":hidden:\n" + (f":caption: {caption}\n" if caption else "")
    return "\n```{toctree}\n" + options + "\n" + "\n".join(pages) + "\n```\n"


def with_navigation(index):
    for kind, body in sections(index)[1]:
        entries = re.findall(r"^- \[(.*?)\]\((.*?)\.md\)", body, re.MULTILINE)
        index += toctree([f"{title} <{page}>" for title, page in entries], kind)
    return index


def public_names(body):
    """The names in a module's table, and those of HOMES that its text mentions."""
    rows = "".join(line for line in body.splitlines() if line.startswith("|"))
    return [name for name in re.findall(r"`(\w+)`", body) if f"`{name}`" in rows or name in HOMES]


def home(module, name):
    return f"netsquid_qmroute.{HOMES[name]}" if name in HOMES else module


def with_links(api):
    text, modules = sections(api)
    for heading, body in modules:
        module = heading.strip("`")
        for name in public_names(body):
            body = body.replace(f"`{name}`", f"{{py:obj}}`~{home(module, name)}.{name}`")
        text += f"## {heading}\n{body}"
    return text + toctree(f"api/{heading.strip('`')}" for heading, _ in modules)


def write_api_pages(app):
    folder = DOCS / "api"
    folder.mkdir(exist_ok=True)
    for old in folder.glob("*.rst"):
        old.unlink()
    for heading, body in sections((DOCS / "api.md").read_text(encoding="utf-8"))[1]:
        module = heading.strip("`")
        title = module.removeprefix("netsquid_qmroute.")
        lines = [title, "=" * len(title), "", f"Import these from ``{module}``.", ""]
        for line in body.splitlines():
            if names := public_names(line):
                topic = line.split("|")[1].strip() if "|" in line else "Returned to you"
                lines += [topic, "-" * len(topic), ""]
            for name in names:
                kind = "autoclass" if name[0].isupper() else "autofunction"
                lines += [f".. {kind}:: {home(module, name)}.{name}", ""]
        (folder / f"{module}.rst").write_text("\n".join(lines), encoding="utf-8")


def complete_page(app, name, source):
    if name == "index":
        source[0] = with_navigation(source[0])
    elif name == "api":
        source[0] = with_links(source[0])


def adapt_docstring(app, what, name, obj, options, lines):
    """Docstrings are written for help(): they name a page by its file, and have bare kets."""
    for number, line in enumerate(lines):
        line = re.sub(r"\bdocs/([\w/-]+)\.md\b", r":doc:`\g<0> </\1>`", line)
        lines[number] = re.sub(r"\|(?=[01+-]+[>⟩])", r"\\|", line)
    # Elsewhere Napoleon would take whatever stands before a colon for a type.
    if what == "class":
        lines[:] = GoogleDocstring(lines, Config(napoleon_use_ivar=True)).lines()


def hide_private_fields(app, what, name, obj, options, signature, returned):
    if what == "class" and dataclasses.is_dataclass(obj):
        names = [field.name for field in dataclasses.fields(obj) if field.init]
        if any(name.startswith("_") for name in names):
            return f"({', '.join(name for name in names if not name.startswith('_'))})", returned
    return None


def setup(app):
    app.connect("autodoc-process-signature", hide_private_fields)
    app.connect("builder-inited", write_api_pages)
    app.connect("source-read", complete_page)
    app.connect("autodoc-process-docstring", adapt_docstring)
