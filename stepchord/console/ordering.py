"""The console's order form."""

from stepchord.console.handler import Handler
from stepchord.operating.ordering import Form, order, orderable, preview


class Order(Handler):
    open_to_operators = True

    async def get(self) -> None:
        self.send(await self.off_loop(orderable, self.engine.db, self.exact("station")))

    async def post(self) -> None:
        self.send(await self.off_loop(order, self.engine, self.body(Form), self.operator))


class Preview(Handler):
    open_to_operators = True

    async def post(self) -> None:
        self.send(await self.off_loop(preview, self.engine, self.body(Form), reads_only=True))
