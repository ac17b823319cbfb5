"""One look for every figure. The colours are Okabe and Ito's, which colour-blind readers can tell apart."""

import html

PALETTE = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#999933", "#AA4499", "#44AA99", "#882255")
# Text and observed values. The dashboard swaps this exact colour for its theme's.
INK = "#1C2530"
# Reference curves and null fits. It shows on light and dark backgrounds, as do the translucent colours.
GREY = "#808890"
FAINT = "rgba(128,136,144,0.22)"
FREE = "#D55E00"
# The palette's blue is faint on a dark background, where the dashboard swaps it for a lighter one.
ON_DARK = {"#0072B2": "#4C8DFF", "rgba(0,114,178,": "rgba(76,141,255,"}
DIVERGING = [
    [0, "rgba(0,114,178,0.85)"],
    [0.499, "rgba(0,114,178,0)"],
    [0.501, "rgba(213,94,0,0)"],
    [1, "rgba(213,94,0,0.8)"],
]

_STATISTICS = {"LRT": 0, "RST": 1, "WT": 2, "WT*": 3, "M": 4}
_TITLES = {"LRT": "Likelihood ratio", "RST": "Rao's score", "WT": "Wald", "WT*": "Wald at the null", "M": "Box's M"}


def title_of(statistic: str) -> str:
    """A statistic's name in words, for a panel, a legend or a row. A variant says which it is."""
    name, space, variant = statistic.partition(" ")
    if name not in _TITLES and name[1:] in _TITLES:
        return f"{_TITLES[name[1:]]} (plug-in)"
    return _TITLES.get(name, name) + space + variant


def colour_of(statistic: str) -> str:
    """A statistic's one colour. A variant, such as MLRT or "RST (printed)", has that of its original."""
    name = statistic.split()[0]
    return PALETTE[_STATISTICS.get(name, _STATISTICS.get(name.removeprefix("M"), 5))]


def dash_of(statistic: str) -> str:
    """A variant is dotted. WT* is dashed, since under normality it equals RST and would hide it."""
    return "dash" if statistic == "WT*" else "solid" if statistic in _STATISTICS else "dot"


def translucent(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"


def literal(text: object, most: int = 40) -> str:
    """Users' text for a figure, where HTML, `%{…}` and `$…$` would otherwise be interpreted."""
    plain = " ".join(str(text).split())
    shortened = plain if len(plain) <= most else f"{plain[: most // 2]}…{plain[1 - most // 2 :]}"
    return html.escape(shortened, quote=False).replace("%", "&#37;").replace("$", "&#36;")
