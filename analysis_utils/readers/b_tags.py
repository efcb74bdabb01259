"""Which jets of a file count as b-tagged."""

from typing import NamedTuple

import numpy as np

from analysis_utils.errors import InputError
from analysis_utils.events import Floats
from analysis_utils.readers.options import FileReport, ReadOptions

_MASK_BITS = 32  # as in Delphes


class Tagger(NamedTuple):
    """The cut that we take on a discriminant, and the range of its values."""

    cut: float
    lowest: float = 0.0
    highest: float = 1.0


# In order of preference: CMS's medium working points (of 2018, 2024, 2018 and 2016), and ATLAS's
# for an efficiency of 77%.
TAGGERS = {
    "btagdeepflavb": Tagger(0.2783),
    "btagupartak4b": Tagger(0.1272),
    "btagdeepb": Tagger(0.4168),
    "btagcsvv2": Tagger(0.8484),
    "mv2c10": Tagger(0.6459, lowest=-1),
    "btagquantile": Tagger(2.5, highest=5),
}


class BTags:
    """Turns a file's b-tag values into 0 and 1, at the user's working point or at ours."""

    def __init__(self, report: FileReport, options: ReadOptions) -> None:
        self._report, self._options = report, options
        self._name = ""  # the first of the columns, where each jet has its own
        self._largest = -np.inf
        self._any_tagged = False

    def of(self, name: str, values: Floats, tagger: Tagger | None = None) -> Floats:
        """A discriminant needs a working point. Whole numbers are a mask of several."""
        self._name = self._name or name
        chosen = self._options.b_tag
        if tagger is None and np.all(values == np.rint(values)) and not (chosen or 0) % 1:
            tagged = self._by_bit(values, int(chosen or 0))
        else:
            tagged = self._by_cut(values, tagger)
        self._largest = values.max(initial=self._largest)
        self._any_tagged |= bool(tagged.any())
        return tagged

    def _by_bit(self, values: Floats, bit: int) -> Floats:
        if not 0 <= bit < _MASK_BITS:
            raise InputError(
                f"{self._report.path}: {self._options.typed('b_tag', bit)} is no bit of "
                f"{self._name}, whose whole numbers are a mask with bits 0 to {_MASK_BITS - 1}; "
                "give a bit, or a cut such as 0.5"
            )
        self._report.notes.setdefault("b tag", f"bit {bit} of {self._name}")
        return (values.clip(0, 2**62).astype(np.int64) >> bit & 1).astype(float)

    def _by_cut(self, values: Floats, tagger: Tagger | None) -> Floats:
        cut, options = self._options.b_tag, self._options
        if cut is None:
            cut = tagger.cut if tagger else 0.5
            self._report.warn(
                f"{self._name} is a discriminant, and is cut at {cut:g}; set your working point "
                f"with {options.called('b_tag')}"
            )
        elif tagger and not tagger.lowest <= cut < tagger.highest:
            raise InputError(
                f"{self._report.path}: {options.typed('b_tag', f'{cut:g}')} is no cut on "
                f"{self._name}, which runs from {tagger.lowest:g} to {tagger.highest:g}"
            )
        self._report.notes["b tag"] = f"{self._name} above {cut:g}"
        return (values > cut).astype(float)

    def finish(self) -> None:
        """Warn if a tag was asked for, and no jet of the file has it."""
        if self._options.b_tag_wanted_by and self._name and not self._any_tagged:
            self._report.warn(
                f"no jet has the b tag, which is {self._report.notes['b tag']}; its largest value "
                f"is {self._largest:g}, so check {self._options.called('b_tag')}"
            )
