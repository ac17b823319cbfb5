import re

import covcore as cc


def stored_bytes(app):
    """What Streamlit's own store of uploads holds, by the server's metrics."""
    metrics = app.page.request.get(f"{app.url}/_stcore/metrics").text()
    assert "cache_memory_bytes" in metrics
    return sum(int(size) for size in re.findall(r'cache_type="UploadedFileManager".*\} (\d+)', metrics))


def test_streamlit_keeps_no_copy_of_an_upload(app):
    app.open("/data")
    for name, rows in (("iris", 150), ("plastic_film", 20)):
        app.upload(cc.load_preset(name).frame.to_csv(index=False).encode())
        assert f"the tests use {rows} rows" in app.text()
    assert stored_bytes(app) == 0
