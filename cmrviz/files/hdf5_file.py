"""HamLib's HDF5 files, in which each data set is the text of an OpenFermion operator."""

import io
from numbers import Integral
from typing import Any

from cmrviz.files import printed_sum
from cmrviz.files.errors import chosen, located
from cmrviz.files.names import SIZE, is_named, unread_notices
from cmrviz.files.source import InputFile, require_small
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.physics.pauli import excerpt

DESCRIPTION = "HamLib's HDF5"
SIGNATURE = b"\x89HDF"


def read(file: InputFile) -> Hamiltonian | None:
    if not file.data.startswith(SIGNATURE):
        return None
    try:
        import h5py
    except ImportError:
        raise ValueError("it is an HDF5 file, which needs h5py: pip install 'cmrviz[hdf5]'") from None
    try:
        with h5py.File(io.BytesIO(file.data), "r") as archive:
            name, text, n_sites = _chosen_text(file, archive, h5py)
    except (OSError, RuntimeError, KeyError, TypeError) as error:
        raise ValueError(f"it is a damaged HDF5 file: {excerpt(str(error))}") from None
    inner = InputFile(text, decimal=file.decimal, kind=file.kind, notices=file.notices)
    with located(f"data set {excerpt(name)}"):
        if (H := printed_sum.read(inner, n_sites)) is None:
            raise ValueError("it is not the text of an operator; choose another key")
    file.kind_read = inner.kind_read
    return H


def _chosen_text(file: InputFile, archive: Any, h5py: Any) -> tuple[str, bytes, int | None]:
    """The name and text of the data set that the user chose, and its number of sites if it states one."""
    texts: dict[str, str] = {}
    others: list[str] = []

    def sort(name: Any, item: Any) -> None:
        if isinstance(item, h5py.Dataset):
            # An external or virtual data set would read other files of this machine.
            if item.size == 1 and h5py.check_string_dtype(item.dtype) and not item.external and not item.is_virtual:
                texts[str(name)] = name
            else:
                others.append(str(name))

    archive.visititems(sort)  # it follows no links to other files
    if not texts:
        raise ValueError("it is an HDF5 file without HamLib's text of an operator; write the operator to a text file")
    name = chosen(texts, file.key, "Hamiltonians")
    dataset = archive[name]
    require_small(dataset.dtype.itemsize)
    sizes = {key: value for key, value in dataset.attrs.items() if is_named(key, SIZE) and isinstance(value, Integral)}
    file.notices += unread_notices(others if file.key is None else [], "data sets")
    file.notices += unread_notices([key for key in (*archive.attrs, *dataset.attrs) if key not in sizes], "attributes")
    return name, bytes(dataset[(0,) * dataset.ndim]), next(map(int, sizes.values()), None)
