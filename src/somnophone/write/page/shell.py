"""What every page shares: escaping, the base template and its style."""

from pathlib import Path

from somnophone.version import __version__

PAGE_FOLDER = Path(__file__).parent


def render_html(template: Path, **context: object) -> str:
    """Fill a Jinja2 template, which may extend `base.html`. Every value is escaped.

    In a template, `inline("x.css")` pastes a style or script that lies beside it.
    """
    from jinja2 import Environment, FileSystemLoader, StrictUndefined
    from markupsafe import Markup

    loader = FileSystemLoader([template.parent, PAGE_FOLDER / "templates", PAGE_FOLDER])
    environment = Environment(
        loader=loader,
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(
        inline=lambda name: Markup(loader.get_source(environment, name)[0]),
        somnophone_version=__version__,
    )
    html = environment.get_template(template.name).render(context)
    # A file name that was not valid UTF-8 arrives with lone surrogates, which cannot be written.
    return html.encode("utf-8", "replace").decode("utf-8")
