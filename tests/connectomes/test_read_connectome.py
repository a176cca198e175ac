"""Files as people save them give the matrix that was saved, or a message that names the cause."""

import bz2
import gzip
import io
import pickle
import zipfile

import numpy as np
import pandas as pd
import pytest
from cases import ROOT
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.io import savemat

import qifbook as qb

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

W = np.array([[0, 0.5, 1200], [2.25, 0, -3], [0.125, 4, 0]])
L = np.array([[0, 10, 20], [10, 0, 30.5], [20, 30.5, 0]])
NAMES, NUMBERS = ["Área 1", "V1", "Insula, left"], ["0", "1", "2"]
FRAME = pd.DataFrame(W, NAMES, NAMES)
PLAIN = "0 0.5 1200\n2.25 0 -3\n0.125 4 0\n"
COMMAS = PLAIN.replace(" ", ",")
IDS = ["1002", "17", "49"]
CONNECTOGRAM = """data data 9 8 7
data data a b c
9 a 0 0.5 1200
8 b 2.25 0 -3
7 c 0.125 4 0
""".replace(" ", "\t")


@pytest.fixture
def read(tmp_path):
    def read(content, name="brain.csv", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return qb.read_connectome(tmp_path / name, **options)

    return read


def saved(save, *arrays, **named):
    save(file := io.BytesIO(), *arrays, **named)
    return file.getvalue()


def zipped(members):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def short(value):
    return repr(value)[:30]


@pytest.mark.parametrize(
    "content, names",
    [
        (PLAIN, NUMBERS),
        ("Subject 12\n\n" + PLAIN.replace(" ", "\t") + "\nExported in May\n", NUMBERS),
        ("Weights of the links,,\r" + COMMAS.replace("\n", ",\r") + ",,\r", NUMBERS),
        (PLAIN.replace(".", ",").replace("-", "−"), NUMBERS),
        ("sep=;\n0;0,5;1.200,00\n2,25;0;-3\n0,125;4;0", NUMBERS),
        ('0,0.5,"1,200"\n2.25,0,-3\n.125,4,0', NUMBERS),
        ("0;0,5;1\u202f200\n2,25;0;-3\n1,25E-01;4;0", NUMBERS),
        (saved(np.savetxt, W, header="a b c"), ["a", "b", "c"]),
        (saved(np.savetxt, W, header="a,b,c", delimiter=","), ["a", "b", "c"]),
        (FRAME.to_csv(), NAMES),
        (FRAME.to_csv(index=False), NAMES),
        (FRAME.to_csv(header=False), NAMES),
        (FRAME.to_csv(index_label="region", decimal=","), NAMES),
        (FRAME.to_csv(sep=" ", index_label=False), NAMES),  # as R writes it
        (FRAME.reset_index(drop=True).to_csv(), NAMES),
        (FRAME.set_axis(range(3), axis=1).to_csv(), NAMES),
        (pd.DataFrame(W).to_csv(), NUMBERS),
        (pd.DataFrame(W, *[[4, 17, 1001]] * 2).to_csv(index_label="id"), ["4", "17", "1001"]),
        (pd.DataFrame(W, *[["3a", "2", "1"]] * 2).to_csv(), ["3a", "2", "1"]),
        ("Title;;;\n" + FRAME.to_csv(sep=";", decimal=",", lineterminator="\r\n"), NAMES),
        ("".join(f",{line}\n" for line in FRAME.to_csv().splitlines()), NAMES),
        *[
            (FRAME.to_csv(sep="\t").encode(encoding), NAMES)
            for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")
        ],
        (pd.DataFrame(W, IDS, IDS).to_csv(), IDS),
        (pd.DataFrame(W, IDS, IDS).to_csv(sep=" ", index_label=False), IDS),
        (pd.DataFrame(W, IDS, IDS).to_csv(index_label="NaN"), IDS),
        (pd.DataFrame(W, columns=IDS).to_csv(), IDS),
        (pd.DataFrame(W, np.array(IDS, float), IDS).to_csv(), IDS),
        ("a,b,c\nmm,mm,mm\n" + COMMAS, ["a", "b", "c"]),
        (pd.DataFrame(W, NAMES, IDS).to_csv(header=[1, 2, 3]), NAMES),
        (pd.DataFrame(W, IDS, [f"X{name}" for name in IDS]).to_csv(), IDS),  # as R renames them
        (pd.DataFrame(W, ["7a", "7-b", "c"], ["X7a", "X7.b", "c"]).to_csv(), ["7a", "7-b", "c"]),
        (FRAME.reset_index().to_csv(), NAMES),
        (CONNECTOGRAM, ["a", "b", "c"]),
        ("# made by hand\n" + PLAIN, NUMBERS),
        ("Weights of Ann\n" + PLAIN, NUMBERS),
        ("insula cuneus pons\n" + PLAIN, ["insula", "cuneus", "pons"]),
        (saved(savemat, dict(connectivity=W, name=np.frombuffer(b"a\nb\nc\n", "u1"))), [*"abc"]),
        (saved(savemat, dict(connectivity=W, name="a\nb\nc\n")), [*"abc"]),
        (saved(savemat, dict(aal_count=W, aal_region_labels=np.array(NAMES, object))), NAMES),
        (gzip.compress(COMMAS.encode(), mtime=0), NUMBERS),
        (saved(np.save, W), NUMBERS),
        (saved(np.savez, W, centres=np.ones((3, 4))), NUMBERS),
        (saved(np.savez, SC=W, FC=L, labels=NAMES), NAMES),
        (saved(sparse.save_npz, sparse.csr_array(W)), NUMBERS),
    ],
    ids=short,
)
def test_forms_of_one_matrix(read, content, names):
    brain = read(content)
    assert_array_equal(brain.weights, W)
    assert brain.names == names and brain.lengths is None


def test_labels_that_are_words_need_no_option_and_suffer_none(read):
    brain = read(pd.DataFrame(L, columns=NAMES).to_csv(index=False), labels=True)
    assert_array_equal(brain.weights, L)


def test_a_code_page_is_not_guessed_in_silence(read):
    with pytest.warns(UserWarning, match="Área 1.*encoding="):
        assert read(FRAME.to_csv().encode("cp1252")).names == NAMES
    assert read(f"я,б,ж\n{COMMAS}".encode("cp1251"), encoding="cp1251").names == list("ябж")


def test_matlab(read):
    fields = {"M": sparse.csc_array(W), "len": L, "labels": np.array(NAMES, object), "n": 3}
    for variables in fields, {"brain": fields | {"labels": NAMES}}:
        brain = read(saved(savemat, variables, do_compression=True), "brain.mat")
        assert_array_equal([brain.weights, brain.lengths], [W, L])
        assert brain.names == NAMES
    assert_array_equal(read(saved(savemat, {"len": L}, format="4"), "old.mat").weights, L)
    brain = read(saved(savemat, {"a": L, "b": W}), "two.mat", weights="b", lengths="a")
    assert_array_equal([brain.weights, brain.lengths], [W, L])


@pytest.mark.parametrize("folder", ["", "connectivity/"])
def test_the_virtual_brain(read, tmp_path, folder):
    members = {
        f"{folder}weights.txt": PLAIN,
        f"{folder}tract_lengths.txt.bz2": bz2.compress(saved(np.savetxt, L)),
        f"{folder}centres.txt": "".join(f" {name} -1.5 2 3e1\r\n" for name in NAMES),
        f"{folder}info.txt": "made up",
        "__MACOSX/._weights.txt": b"\0",
    }
    zipfile.ZipFile(io.BytesIO(zipped(members))).extractall(tmp_path / "unpacked")
    for brain in read(zipped(members), "brain.zip"), qb.read_connectome(tmp_path / "unpacked"):
        assert_array_equal([brain.weights, brain.lengths], [W, L])
        assert brain.names == NAMES
    with pytest.raises(ValueError, match="3 regions, but lengths for 2"):
        read(zipped(members | {f"{folder}tract_lengths.txt.bz2": "0 1\n1 0"}))
    with pytest.raises(ValueError, match=r"^[^ ]*brain.zip/.*weights.txt: line 2, column 3 is nan"):
        read(zipped(members | {f"{folder}weights.txt": PLAIN.replace("-3", "nan")}), "brain.zip")


@pytest.mark.parametrize(
    "members, options",
    [
        (
            {"CM.mat": dict(sc=W, labels=NAMES), "LEN.mat": dict(len=L)},
            dict(weights="CM.mat", lengths="LEN.mat"),
        ),
        ({"weights.npz": dict(x=W, names=NAMES), "lengths.npz": dict(weights=W, lengths=L)}, {}),
        ({"all.mat": dict(a=W, b=L, names=NAMES)}, dict(weights="a", lengths="b")),
        ({"all.npz": dict(centres=np.ones((3, 3)), sc=W, len=L, region_labels=NAMES)}, {}),
    ],
)
def test_a_folder_of_files_with_variables(tmp_path, members, options):
    for name, variables in members.items():
        if name.endswith(".mat"):
            savemat(tmp_path / name, variables)
        else:
            np.savez(tmp_path / name, **variables)
    brain = qb.read_connectome(tmp_path, **options)
    assert_array_equal([brain.weights, brain.lengths], [W, L])
    assert brain.names == NAMES


def test_lengths_in_a_file_of_variables_are_checked_as_lengths(tmp_path):
    np.save(tmp_path / "weights.npy", W)
    np.savez(tmp_path / "lengths.npz", x=-L)
    with pytest.raises(ValueError, match="the lengths hold -10"):
        qb.read_connectome(tmp_path)


def test_the_shipped_file():
    brain, measured = qb.read_connectome(ROOT / "qifbook/data/cortex.npz"), qb.measured_connectome()
    assert_allclose(brain.weights, measured.weights, rtol=1e-7)
    assert_allclose(brain.lengths, measured.lengths, atol=0.005)
    assert brain.names == measured.names


def bordered(matrix, ids, corner=0):
    return np.vstack([[corner, *ids], np.column_stack([ids, matrix])])


def cells(*matrices):
    array = np.empty(len(matrices), object)
    array[:] = list(matrices)
    return array


BORDERED, SHUFFLED = bordered(W, [1, 2, 3]), bordered(W, [1002, 17, 49])
COUNTS = np.array([[0, 310, 25, 7], [310, 0, 90, 4], [25, 90, 0, 61], [7, 4, 61, 0]])
ONE_LINK = np.array([[0, 0, 7], [0, 0, 0], [0, 0, 0]])
SUBJECTS = saved(savemat, {"SC_all": cells(L, W), "FC": np.eye(3)})
STRUCTS = saved(savemat, {"people": cells({"m": L}, {"m": W}), "FC": np.eye(3)})


@pytest.mark.parametrize(
    "content, message, options, expected",
    [
        (saved(np.savetxt, BORDERED), "labels=True", dict(labels=True), W),
        (saved(np.savetxt, BORDERED, fmt="%g"), "labels=False", dict(labels=False), BORDERED),
        (pd.DataFrame(W).to_csv(index=False), "not square.*labels=True", dict(labels=True), W),
        (pd.DataFrame(W).to_csv(header=False), "not square.*labels=True", dict(labels=True), W),
        (saved(np.savetxt, SHUFFLED, fmt="%g"), "labels=True", dict(labels=True), W),
        (saved(np.savetxt, SHUFFLED[:, 1:]), "not square.*labels=True", dict(labels=True), W),
        (saved(np.save, SHUFFLED), "labels=True", dict(labels=True), W),
        (saved(np.save, SHUFFLED[1:]), "not square.*labels=True", dict(labels=True), W),
        (saved(np.save, bordered(W, [9, 2, 5], np.nan)), "labels=True", dict(labels=True), W),
        (saved(savemat, dict(sc=SHUFFLED, len=L)), "labels=True", dict(labels=True), W),
        (saved(np.save, bordered(COUNTS, [11, 12, 50, 3])), "labels=", dict(labels=True), COUNTS),
        (SUBJECTS, r"'SC_all\{1\}', 'SC_all\{2\}', 'FC'", dict(weights="SC_all{2}"), W),
        (STRUCTS, r"'people\(2\).m', 'FC'", dict(weights="people(2).m"), W),
        (saved(np.savez, sc_all=cells(L, W), fc=L), "'fc', 'sc_all'", dict(weights="fc"), L),
        (saved(np.savez, edges=np.ones((5, 3)), fc=L), "'edges', 'fc'", dict(weights="fc"), L),
        (saved(np.savetxt, ONE_LINK), "mirror=True", dict(mirror=True), ONE_LINK + ONE_LINK.T),
        ("a,b,Total\n" + COMMAS, "remove the totals.*names=False", dict(names=False), W),
        (pd.DataFrame(W, [*"abc"], [*"bad"]).to_csv(), "different orders", dict(names=False), W),
        ("0;1,250\n7;0", "line 1, column 2.*ambiguous", dict(decimal=","), [[0, 1.25], [7, 0]]),
        ("0;1.250\n7;0", "ambiguous", dict(decimal=","), [[0, 1250], [7, 0]]),
        (saved(np.savetxt, np.triu(L)), "triangular", dict(mirror=True), L),
        (saved(np.save, np.tril(L)), "triangular", dict(mirror=False), np.tril(L)),
        (saved(np.savez, a=L, b=W), r"several matrices, \['a', 'b'\]", dict(weights="b"), W),
    ],
    ids=short,
)
def test_two_readings_are_refused_until_one_is_chosen(read, content, message, options, expected):
    with pytest.raises(ValueError, match=message):
        read(content)
    assert_array_equal(read(content, **options).weights, expected)


@pytest.mark.parametrize(
    "content, message",
    [
        ("", "no rows of numbers"),
        (PLAIN.replace(" -3", ""), "ragged: line 2 has 2 cells"),
        (PLAIN + "5 6 7\n8 9 1", "not square.*5 rows and 3 columns"),
        (COMMAS.replace("2.25,0", "2.25,"), "line 2, column 2 is empty"),
        (COMMAS.replace("-3", "NaN"), "line 2, column 3 is NaN"),
        ("NaN,1,2\n1,0,3\n2,3,0", "line 1, column 1 is NaN"),
        (COMMAS.replace("-3", "3x"), "line 2, column 3 holds '3x'"),
        (COMMAS.replace("-3", "1e999"), "inf in row 2, column 3"),
        ("#REF!" + COMMAS[1:], "line 1, column 1 holds '#REF!'"),
        (pd.DataFrame(W, IDS, IDS).iloc[:, :2].to_csv(), "column 1 is empty|not square"),
        (pd.DataFrame(W, IDS, IDS).to_csv().replace("-3.0", "x"), "line 3, column 4 holds 'x'"),
        ("0;0,5\n0.5;0", "another decimal mark"),
        ("0,0,0,5\n1,5,0,0", "not square.*comma within a number"),
        (COMMAS.replace("1200", "1,200"), "ragged.*comma within a number"),
        ("source,target,weight\n0,1,0.5\n1,2,3\n2,0,1", "list of edges"),
        ("a,b,0.5\nb,c,3\nc,a,1", "list of edges"),
        ("".join(f"{k} {k + 1} 0.5\n" for k in range(9)), "list of edges"),
        ("0\n1,0\n2,3,0\n4,5,6,0", "triangular"),
        (saved(np.save, np.ones((3, 3, 2))), r"shape \(3, 3, 2\)"),
        (saved(np.save, 1j * W), "real numbers"),
        (saved(np.save, W * [1, np.nan, 1]), "NaN in row 1, column 2"),
        (saved(np.savez, weights=W, lengths=-L), "lengths hold -10"),
        (saved(np.save, W.astype(object)), "pickled"),
        (pickle.dumps(W), "a pickle"),
        (saved(np.savez, W)[:-30], "damaged"),
        (b"MATLAB 7.3 MAT-file".ljust(512) + b"\x89HDF", "-v7"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\0\1", "not text"),
    ],
    ids=short,
)
def test_bad_files(read, content, message):
    with pytest.raises(ValueError, match=f"brain.csv: .*{message}"):
        read(content)


def test_zips_of_other_things(read):
    assert_array_equal(read(zipped({"any.csv": COMMAS})).weights, W)
    with pytest.raises(ValueError, match="no weights.txt among"):
        read(zipped({"a.csv": COMMAS, "b.csv": COMMAS}))
    with pytest.raises(ValueError, match="save it as CSV"):
        read(saved(FRAME.to_excel))


def test_the_limits(read, tmp_path, monkeypatch):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(100_000_001)
    with pytest.raises(ValueError, match="limit of 100 MB"):
        qb.read_connectome(tmp_path / "huge.csv")
    header = dict(descr="<f8", fortran_order=False, shape=(10**6, 10**6))
    with pytest.raises(ValueError, match="limit of 100 MB"):
        read(saved(np.lib.format.write_array_header_1_0, header))
    for content in "0 1\n" * 4000, saved(sparse.save_npz, sparse.coo_array((10**6, 10**6))):
        with pytest.raises(ValueError, match="limit of 3,000"):
            read(content)

    monkeypatch.setattr("qifbook.connectomes.matrix_files.MOST_BYTES", 10**6)
    zeros = np.zeros((400, 400))
    for packed in (
        gzip.compress(zeros.tobytes()),
        zipped({"weights.txt": zeros.tobytes()}),
        zipped({"weights.txt.bz2": bz2.compress(zeros.tobytes())}),
        saved(np.savez_compressed, zeros),
        saved(savemat, {"brain": {"weights": zeros}}, do_compression=True),
    ):
        with pytest.raises(ValueError, match="limit of 1 MB"):
            read(packed)


def test_the_headings_of_other_programs_are_not_read_as_labels_or_weights(tmp_path):
    path = tmp_path / "weights.txt"
    path.write_text("# name: W\n# type: matrix\n# rows: 3\n# columns: 3\n 0 1 5\n 2 0 1\n 7 3 0\n")
    octave = qb.read_connectome(path)
    assert octave.weights.tolist() == [[0, 1, 5], [2, 0, 1], [7, 3, 0]]
    assert octave.names == ["0", "1", "2"]
    path.write_text("%%MatrixMarket matrix coordinate real general\n3 3 2\n1 2 1.5\n2 1 2\n")
    with pytest.raises(ValueError, match="mmread"):
        qb.read_connectome(path)


def test_a_symmetric_matrix_of_counts_is_not_taken_for_one_with_labels(read):
    upper = np.triu(np.random.default_rng(0).integers(1, 10**6, (40, 40)), 1)
    for counts in COUNTS, upper + upper.T:
        assert_array_equal(read(saved(np.save, counts)).weights, counts)


@pytest.mark.parametrize(
    "content, warning, names",
    [
        ("a,b,a\n" + COMMAS, "'a' is now 'a_0'", ["a_0", "b", "a_2"]),
        ("a,,c\n" + COMMAS, "empty or repeated", ["a", "1", "c"]),
        ("a,b,c,d\n" + COMMAS, "4 labels, for 3 regions", NUMBERS),
        ("# raw streamline counts\n" + PLAIN, "labels=True", NUMBERS),
        (FRAME.rename(columns={"V1": "V2"}).to_csv(), "column 2 is 'V2'", NAMES),
        (saved(np.savez, weights=W, names=np.array(NAMES, object)), "no readable", NUMBERS),
        (saved(savemat, dict(sc=W, Names=["a", "b"])), "2 names, for 3 regions", NUMBERS),
        (saved(savemat, dict(sc=W, aal_labels=NAMES)), "names='aal_labels'", NUMBERS),
        (zipped({"weights.txt": PLAIN, "centres.txt": "a 1 2 3"}), "1 names, for 3", NUMBERS),
        (zipped({"weights.txt": PLAIN, "labels.nii": b"\1\2", "labels.txt": ""}), "no re", NUMBERS),
    ],
    ids=short,
)
def test_names_never_stand_in_the_way(read, content, warning, names):
    with pytest.warns(UserWarning, match=warning):
        brain = read(content)
    assert_array_equal(brain.weights, W)
    assert brain.names == names
    assert read(content, names=False).names == NUMBERS
    assert read(content, names=np.array(IDS)).names == IDS


def test_names_can_be_chosen_and_must_fit_if_given(read):
    assert read(saved(savemat, dict(sc=W, names=IDS, areas=NAMES)), names="areas").names == NAMES
    with pytest.raises(ValueError, match="names must list 3 regions, got 2"):
        read(PLAIN, names=["a", "b"])


def test_columns_are_put_in_the_order_of_the_rows(read):
    with pytest.warns(UserWarning, match="different orders"):
        brain = read(FRAME.iloc[:, [2, 0, 1]].to_csv())
    assert_array_equal(brain.weights, W)
    assert brain.names == NAMES


@pytest.mark.parametrize(
    "weights, lengths, names",
    [
        ("weights.txt", "tracts.txt", "positions.txt"),
        ("s1_weights.txt", "s1_tract_lengths.txt", "s1_centres.txt"),
        ("Weights-aal.csv", "Lengths-aal.csv", "labels.txt"),
    ],
)
def test_files_with_longer_names(read, weights, lengths, names):
    brain = read(zipped({weights: PLAIN, lengths: saved(np.savetxt, L), names: "\n".join(NAMES)}))
    assert_array_equal([brain.weights, brain.lengths], [W, L])
    assert brain.names == NAMES


def test_lengths_and_names_are_those_of_the_chosen_weights(read):
    variables = {}
    for atlas, scale, names in ("aal", 1, NAMES), ("dk", 2, IDS):
        variables[f"atlas_{atlas}_sift_radius2_count_connectivity"] = scale * W
        variables[f"atlas_{atlas}_radius2_meanlength_connectivity"] = scale * L
        variables[f"atlas_{atlas}_region_labels"] = names
    brain = read(saved(savemat, variables), weights="atlas_dk_sift_radius2_count_connectivity")
    assert_array_equal([brain.weights, brain.lengths], [2 * W, 2 * L])
    assert brain.names == IDS
    with pytest.warns(UserWarning, match="lengths='s1_lengths'"):
        brain = read(saved(savemat, dict(s2_weights=W, s1_lengths=L)), weights="s2_weights")
    assert brain.lengths is None
