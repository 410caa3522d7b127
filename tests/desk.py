"""The console with no browser: it takes the messages that its page sends."""

import base64

from rvfit.console import actions, opening
from rvfit.console.bench import Bench


class Desk(Bench):
    def __init__(self, source=None, **model):
        super().__init__()
        self.files = {}
        if source is not None:
            self.push(opening.given(source).state({}, model))

    def do(self, action, value=None, *, fails=False, **more):
        actions.act(self, {"action": action, "value": value, **more}, self.files.__setitem__)
        if job := self.job:
            job.thread.join()
        assert bool(self.message) == fails, self.message
        return self.state and self.state.fit

    def upload(self, files, **more):
        return self.do(
            "upload", [(name, base64.b64encode(content)) for name, content in files.items()], **more
        )
