"""A short copy of the figures' font, which makes their PDFs quick to write.

Each PDF embeds the glyphs that it uses, and cutting those out of DejaVu Sans's six thousand takes longer than drawing
the figure. So the common ones are cut out once. Any other falls back on the whole font.
"""

import atexit
import shutil
import tempfile
from functools import cache
from pathlib import Path

import matplotlib
from fontTools import subset
from matplotlib import font_manager

WHOLE, SHORT = "DejaVu Sans", "DejaVu Sans Short"
# A letter is hinted by the others of its alphabet, so Greek is kept whole.
GREEK = "ΑΒΓΔΕΖΗΘΙΚΛΜΝΞΟΠΡΣΤΥΦΧΨΩαβγδεζηθικλμνξοπρστυφχψω"
COMMON = "".join(map(chr, range(32, 127))) + GREEK + "°±²×·é–−≤≥"


def use_short_font() -> None:
    _register()
    matplotlib.rcParams["font.family"] = [SHORT, WHOLE]


@cache
def _register() -> None:
    folder = Path(tempfile.mkdtemp(prefix="lcstudy-fonts-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    for weight, name in [(400, "DejaVuSans.ttf"), (700, "DejaVuSans-Bold.ttf")]:
        options = subset.Options(layout_features=["kern", "liga"], glyph_names=True, name_IDs=["*"])
        options.legacy_kern = True  # the only kerning that matplotlib reads before 3.11
        options.drop_tables += ["FFTM", "MATH"]
        with subset.load_font(Path(matplotlib.get_data_path(), "fonts", "ttf", name), options) as font:
            cutter = subset.Subsetter(options)
            cutter.populate(text=COMMON)
            cutter.subset(font)
            font.save(folder / name)
        font_manager.fontManager.ttflist.append(
            font_manager.FontEntry(fname=str(folder / name), name=SHORT, weight=weight, size="scalable")
        )
