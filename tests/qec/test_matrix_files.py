import numpy as np
import pytest
import scipy.io
import scipy.sparse

import canopus
from canopus.qec import memory_circuit

HAMMING = np.array([[1, 0, 1, 0, 1, 0, 1], [0, 1, 1, 0, 0, 1, 1], [0, 0, 0, 1, 1, 1, 1]])
ALIST = """7 3
3 4
1 1 2 1 2 2 3
4 4 4
1 0 0
2 0 0
1 2 0
3 0 0
1 3 0
2 3 0
1 2 3
1 3 5 7
2 3 6 7
4 5 6 7
"""
WRITERS = {
    "h.csv": lambda path: np.savetxt(path, HAMMING, "%d", ","),
    "h.txt": lambda path: np.savetxt(path, HAMMING),
    "bits.txt": lambda path: np.savetxt(path, HAMMING, "%d", ""),
    "frame.csv": lambda path: np.savetxt(
        path, np.c_[range(3), HAMMING], "%d", ",", header=",0,1,2,3,4,5,6", comments=""
    ),
    "h.alist": lambda path: path.write_text(ALIST),
    "h.mtx": lambda path: scipy.io.mmwrite(path, scipy.sparse.coo_array(HAMMING)),
    "h.npz": lambda path: scipy.sparse.save_npz(path, scipy.sparse.csr_array(HAMMING)),
}


@pytest.mark.parametrize("name", WRITERS)
def test_each_format_gives_the_steane_code(tmp_path, name):
    WRITERS[name](path := tmp_path / name)
    wanted = memory_circuit((HAMMING, HAMMING))
    assert memory_circuit((path, path)) == memory_circuit(f"{path},{path}") == wanted


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("h.csv", "1,0\n1,2", "line 2 has '2'"),
        ("h.csv", "1,0\n1", "line 2 has 1 entries"),
        ("h.csv", ",0,1,1\n1,1,0,1", "line 1 has ''"),
        ("h.csv", "#REF!,0,1\n1,1,0", "line 1 has '#REF!'"),
        ("h.alist", "\n", "sizes"),
        ("h.alist", ALIST.replace("1 3 5 7", "1 3 5 6"), "disagree"),
        ("h.mtx", "%%MatrixMarket matrix coordinate real general\n99999 9 0\n", "limit"),
    ],
)
def test_a_bad_matrix_is_refused(save, name, text, cause):
    with pytest.raises(canopus.CanopusError, match=cause):
        memory_circuit((save(name, text), HAMMING))
