"""Write qifbook/data/cortex.npz and its notice, from the wheel of neurolib 0.6.2.

    pip download --no-deps neurolib==0.6.2
    python scripts/make_cortex.py neurolib-0.6.2-py3-none-any.whl

Nothing in the wheel is run, and the same wheel always gives the same arrays.
"""

import hashlib
import io
import re
import sys
import zipfile
from pathlib import Path

import numpy as np
from scipy.io import loadmat

SHA256 = "0e2528dbb08e8ebac66e633660f6a8e5cd51b7b7de0ab76b4f1a397496ca8896"
FOLDER = Path(__file__).resolve().parents[1] / "qifbook/data"
PEOPLE = ["NAP_001", "NAP_002", "NAP_007", "NAP_009", "NAP_013"]
# Without the hippocampal and parahippocampal regions, amygdala, basal ganglia and thalamus.
CORTEX = np.delete(np.arange(94), [*range(40, 46), *range(74, 82)])

NOTICE = """\
cortex.npz holds the connections among 80 cortical regions of the AAL2 atlas in five people, and
the correlations of their BOLD signals at rest. scripts/make_cortex.py made it from the data set
"gw" and the region names in the wheel of neurolib 0.6.2. If you use it, cite

    Cakan, C., Jajcay, N. and Obermayer, K. (2021). neurolib: A Simulation Framework for
    Whole-Brain Neural Mass Modeling. Cognitive Computation.
    https://doi.org/10.1007/s12559-021-09931-9

The package's author describes the data in https://github.com/neurolib-dev/neurolib/issues/32:
they are from adults of about 50, scanned at rest, and were processed in his laboratory with FSL.
He offers them for demonstration, and advised there in February 2020 against using them for a
publication. They have no licence apart from the package's, which follows.

"""


def main(path: str) -> None:
    content = Path(path).read_bytes()
    if hashlib.sha256(content).hexdigest() != SHA256:
        sys.exit(f"{path} is not the wheel of neurolib 0.6.2\n\n{__doc__}")
    wheel = zipfile.ZipFile(io.BytesIO(content))

    def stack(file: str, key: str) -> np.ndarray:
        files = (f"neurolib/data/datasets/gw/subjects/{person}/{file}.mat" for person in PEOPLE)
        return np.array([loadmat(io.BytesIO(wheel.read(name)))[key][CORTEX] for name in files])

    counts = stack("structural/DTI_CM", "sc")[:, :, CORTEX]
    lengths = stack("structural/DTI_LEN", "len")[:, :, CORTEX]
    functional = np.array([np.corrcoef(bold) for bold in stack("functional/BOLD_rsfMRI", "tc")])
    atlas = wheel.read("neurolib/utils/atlases.py").decode().split("aal2 = {")[1].split("}")[0]
    notice = NOTICE + wheel.read("neurolib-0.6.2.dist-info/LICENSE").decode()

    (FOLDER / "NOTICE.txt").write_text(notice, encoding="utf-8")
    np.savez_compressed(
        FOLDER / "cortex.npz",
        # The average, which `read_connectome` finds
        weights=np.mean([matrix / matrix.max() for matrix in counts], axis=0).astype("<f4"),
        lengths=lengths.mean(axis=0).astype("<f4"),
        names=np.array(re.findall(r'"(\w+)"', atlas))[CORTEX],
        # Each person, from which `measured_connectome` averages. Whole numbers compress well.
        people=np.array(PEOPLE),
        counts=counts.astype("<i4"),
        lengths_in_10_um=np.rint(100 * lengths).astype("<u2"),
        correlations_in_1e_4=np.rint(1e4 * np.triu(functional, 1)).astype("<i2"),
        notice=np.array(notice.encode()),
    )


if __name__ == "__main__":
    main(sys.argv[1]) if len(sys.argv) == 2 else sys.exit(__doc__)
