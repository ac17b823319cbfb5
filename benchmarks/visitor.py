"""A visitor without a browser: it speaks Streamlit's own protocol to a server on this machine."""

import asyncio
import http.client
import math
import time
import uuid
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, closing
from urllib.parse import urlencode, urlsplit

from streamlit.proto.Alert_pb2 import Alert
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from streamlit.proto.WidgetStates_pb2 import WidgetState
from websockets.asyncio.client import ClientConnection, connect

from tests.browser.server import HOST


class Visitor:
    """After each run `text` is all that the page said, and `errors` are its red boxes and exceptions.

    `to_nulls` is the seconds that the run took to send its first chart, which follows the verdict and the tests.
    """

    def __init__(self, socket: ClientConnection, port: int, cookie: str) -> None:
        self.text, self.errors = "", list[str]()
        self.to_nulls = math.inf
        self._socket, self._port, self._cookie = socket, port, cookie
        self._session = self._uploader = ""

    async def ask(self, page: str, widget: WidgetState | None = None, **settings: object) -> None:
        """Ask for a page with the settings of a link, and don't wait for it."""
        message = BackMsg()
        message.rerun_script.page_name, message.rerun_script.query_string = page, urlencode(settings)
        message.rerun_script.widget_states.widgets.extend([widget] if widget else [])
        await self._socket.send(message.SerializeToString())

    async def open(self, page: str, widget: WidgetState | None = None, **settings: object) -> float:
        """The seconds until that page is complete."""
        start = time.perf_counter()
        await self.ask(page, widget, **settings)
        started, self.to_nulls = False, math.inf
        while True:
            message = await self._receive()
            started |= message.HasField("new_session")
            if started and message.delta.new_element.bidi_component.component_name == "covcore_chart":
                self.to_nulls = min(self.to_nulls, time.perf_counter() - start)
            if (
                started
                and message.HasField("script_finished")
                and message.script_finished != ForwardMsg.FINISHED_EARLY_FOR_RERUN
            ):
                return time.perf_counter() - start

    async def upload(self, name: str, content: bytes) -> float:
        """Give a file to the Structure page, which must be open."""
        request = BackMsg()
        request.file_urls_request.request_id, request.file_urls_request.session_id = name, self._session
        request.file_urls_request.file_names.append(name)
        await self._socket.send(request.SerializeToString())
        while not (answer := await self._receive()).HasField("file_urls_response"):
            pass
        urls = answer.file_urls_response.file_urls[0]
        await asyncio.to_thread(self._put, urlsplit(urls.upload_url).path, name, content)
        widget = WidgetState(id=self._uploader)
        widget.file_uploader_state_value.uploaded_file_info.add(
            file_id=urls.file_id, name=name, size=len(content), file_urls=urls
        )
        return await self.open("structure", widget)

    async def _receive(self) -> ForwardMsg:
        message: ForwardMsg = ForwardMsg.FromString(await asyncio.wait_for(self._socket.recv(decode=False), 120))
        if message.HasField("new_session"):
            self._session, self.text, self.errors = message.new_session.initialize.session_id, "", []
        element = message.delta.new_element
        self.text += f"{element.alert.body}{element.html.body}{element.markdown.body}{element.selectbox.options}"
        self._uploader = element.file_uploader.id or self._uploader
        if element.HasField("exception") or (element.HasField("alert") and element.alert.format == Alert.ERROR):
            self.errors.append(element.alert.body or element.exception.message)
        return message

    def _put(self, path: str, name: str, content: bytes) -> None:
        boundary = uuid.uuid4().hex
        head = f'--{boundary}\r\nContent-Disposition: form-data; name="file"; filename="{name}"\r\n\r\n'
        headers = {"Content-Type": f"multipart/form-data; boundary={boundary}", "Cookie": self._cookie}
        headers["X-Xsrftoken"] = self._cookie.partition("=")[2]
        with closing(http.client.HTTPConnection(HOST, self._port, timeout=60)) as connection:
            connection.request("PUT", path, head.encode() + content + f"\r\n--{boundary}--\r\n".encode(), headers)
            if (status := connection.getresponse().status) >= 300:
                raise RuntimeError(f"The upload was refused with status {status}.")


@asynccontextmanager
async def visitor(port: int) -> AsyncIterator[Visitor]:
    cookie = await asyncio.to_thread(_cookie, port)
    async with connect(f"ws://{HOST}:{port}/_stcore/stream", max_size=None, proxy=None, open_timeout=60) as socket:
        yield Visitor(socket, port, cookie)


def _cookie(port: int) -> str:
    """The token that the server hands to every browser, and expects back with an upload."""
    with closing(http.client.HTTPConnection(HOST, port, timeout=60)) as connection:
        connection.request("GET", "/_stcore/health")
        return (connection.getresponse().getheader("Set-Cookie") or "").partition(";")[0]
