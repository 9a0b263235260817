"""The subscription of one OPC UA link.

It uses the session's own calls: asyncua's `Subscription` makes a task for each changed value, and
goes on in silence when a message is lost. A steady value is reported only once, so after a loss
it would be wrong for ever.
"""

from collections.abc import Callable

from asyncua import Client, ua

from bridges.gateway.clock import now
from bridges.gateway.devices.device import Reading
from bridges.gateway.devices.opcua_values import is_good, reading_of, status_in_words
from bridges.gateway.file.model import DeviceSettings

AT_ONCE = 250
"""The most tags in one request. PLCs have low limits."""
_KEEP_ALIVE_MS = 1_000
_QUEUED_CHANGES = 10
_TRY_AGAIN_SECONDS = 5


class Subscription:
    def __init__(
        self, client: Client, settings: DeviceSettings, report: Callable[[str, Reading], None]
    ) -> None:
        self._session = client.uaclient.session
        self._period_ms = settings.poll_seconds * 1000
        self._patience = settings.timeout_seconds
        self._report = report
        self._items: list[tuple[str, ua.NodeId]] = []
        self._due: dict[int, float] = {}
        """When to try to add each item that the subscription does not have yet."""
        self._id = self._sequence = 0
        self._heard_at = now()
        self._fault = ""

    async def create(self, nodes: dict[str, ua.NodeId]) -> None:
        keep_alive = max(1, round(_KEEP_ALIVE_MS / self._period_ms))
        wanted = ua.CreateSubscriptionParameters(
            RequestedPublishingInterval=self._period_ms,
            RequestedLifetimeCount=20 * keep_alive,
            RequestedMaxKeepAliveCount=keep_alive,
            PublishingEnabled=True,
        )
        given = await self._session.create_subscription(wanted, self._take)
        self._id, self._heard_at = given.SubscriptionId, now()
        self._patience += given.RevisedPublishingInterval * given.RevisedMaxKeepAliveCount / 500
        self._items = list(nodes.items())
        self._due = dict.fromkeys(range(len(nodes)), 0)

    def has_items_to_add(self) -> bool:
        return min(self._due.values(), default=float("inf")) <= now()

    async def add_items(self) -> None:
        """Add some of the items. One that the server refuses is tried again later."""
        handles = [handle for handle, at in self._due.items() if at <= now()][:AT_ONCE]
        wanted = ua.CreateMonitoredItemsParameters(
            self._id, ua.TimestampsToReturn.Neither, [self._request(each) for each in handles]
        )
        results = await self._session.create_monitored_items(wanted)
        for handle, result in zip(handles, results, strict=True):
            del self._due[handle]
            if not is_good(result.StatusCode):
                self._due[handle] = now() + _TRY_AGAIN_SECONDS
                fault = status_in_words(result.StatusCode)
                self._report(self._items[handle][0], Reading(None, fault))

    def require_alive(self) -> None:
        if self._id and now() - self._heard_at > self._patience:
            raise ConnectionError("its subscription has fallen silent")
        if self._fault:
            raise ConnectionError(self._fault)

    def _request(self, handle: int) -> ua.MonitoredItemCreateRequest:
        return ua.MonitoredItemCreateRequest(
            ua.ReadValueId(self._items[handle][1], ua.AttributeIds.Value),
            ua.MonitoringMode.Reporting,
            ua.MonitoringParameters(
                ClientHandle=handle,
                SamplingInterval=self._period_ms,
                QueueSize=_QUEUED_CHANGES,
                DiscardOldest=True,
            ),
        )

    def _take(self, result: ua.PublishResult) -> None:
        message, self._heard_at = result.NotificationMessage, now()
        for notification in message.NotificationData or ():
            if isinstance(notification, ua.StatusChangeNotification):
                self._fault = f"its subscription ended: {status_in_words(notification.Status)}"
            elif isinstance(notification, ua.DataChangeNotification):
                if self._sequence and message.SequenceNumber > self._sequence + 1:
                    self._fault = "a message of its subscription was lost"
                self._sequence = message.SequenceNumber
                for item in notification.MonitoredItems or ():
                    self._report(self._items[item.ClientHandle][0], reading_of(item.Value))
