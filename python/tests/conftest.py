from pathlib import Path

import pytest
from support import NEWSVENDOR, SHOP, sales, stalls

import smokfast


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def shop() -> smokfast.Policy:
    return smokfast.train(SHOP, sales(), series="time", by="site")


@pytest.fixture(scope="session")
def newsvendor() -> smokfast.Policy:
    return smokfast.train(NEWSVENDOR, stalls().astype({"kind": "category"}))
