import pytest

from mrpop import InputError
from mrpop.runtime.userfiles import changed, load_file, loaded_code


def folder_with(path, value):
    path.mkdir(exist_ok=True)
    (path / "beside.py").write_text(f"VALUE = {value}\n")
    (path / "main.py").write_text("from beside import VALUE\n")
    return path / "main.py"


def test_a_file_imports_from_beside_it_as_it_is_now(tmp_path):
    assert load_file(folder_with(tmp_path / "a", 1))["VALUE"] == 1
    code = loaded_code()
    assert load_file(folder_with(tmp_path / "a", 2))["VALUE"] == 2
    assert changed(code) == [str(tmp_path / "a" / "beside.py")]
    assert load_file(folder_with(tmp_path / "b", 3))["VALUE"] == 3


@pytest.mark.parametrize("text", ["1 +", "import nowhere", "raise SystemExit", None])
def test_a_file_that_cannot_run_is_bad_input(tmp_path, text):
    if text:
        (tmp_path / "main.py").write_text(text)
    with pytest.raises(InputError, match="cannot load"):
        load_file(tmp_path / "main.py")
