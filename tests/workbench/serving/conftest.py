from contextlib import closing

import pytest
from page_tabs import Server, Tab


@pytest.fixture
def server(tmp_path_factory):
    with closing(Server(tmp_path_factory.mktemp("shelf"))) as running:
        yield running


@pytest.fixture
def tab(server):
    return Tab(server)
