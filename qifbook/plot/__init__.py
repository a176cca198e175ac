"""One look for all figures: network dark, rate equations orange, density blue.

Loading it also tells matplotlib to write PDFs that a journal takes, with or without `style`.
"""

from .._help import shorten_signatures
from .branches import branch
from .look import DENSITY, GREEN, GREY, NETWORK, PURPLE, RATES, SHADE, WIDTH, embed_fonts, style
from .panels import compare
from .traces import image, line, raster

__all__ = [
    "DENSITY",
    "GREEN",
    "GREY",
    "NETWORK",
    "PURPLE",
    "RATES",
    "SHADE",
    "WIDTH",
    "branch",
    "compare",
    "image",
    "line",
    "raster",
    "style",
]
shorten_signatures(globals()[name] for name in __all__)
embed_fonts()
