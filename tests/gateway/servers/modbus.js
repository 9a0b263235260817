// jsmodbus's server. See tests/gateway/servers/__init__.py.

const net = require("node:net");
const readline = require("node:readline");
const modbus = require("jsmodbus");

const { port } = JSON.parse(process.argv[2]);
const say = (what) => console.log(JSON.stringify(what));

const tables = {
  coil: Buffer.alloc(26),
  discrete: Buffer.alloc(26),
  holding: Buffer.alloc(400),
  input: Buffer.alloc(400),
};
const listener = net.createServer((socket) => socket.on("error", () => {}));
const server = new modbus.server.TCP(listener, { ...tables, coils: tables.coil });
const report = (table, valueOf) => (request) => {
  const { address } = request.body;
  if (address < 200) say({ wrote: `${table}:${address}`, value: valueOf(request.body) });
};
server.on("postWriteSingleCoil", report("coil", (body) => Boolean(body.value)));
server.on("postWriteSingleRegister", report("holding", (body) => body.value));
server.on("postWriteMultipleRegisters", (request) => {
  if (request.body) report("holding", (body) => body.valuesAsArray)(request);
});

function change(tag, values) {
  const [name, start] = tag.split(":");
  const table = tables[name];
  values.forEach((value, offset) => {
    const address = Number(start) + offset;
    const bit = 1 << address % 8;
    if (name === "holding" || name === "input") table.writeUInt16BE(value, 2 * address);
    else table[address >> 3] = value ? table[address >> 3] | bit : table[address >> 3] & ~bit;
  });
}

listener.listen(port, "127.0.0.1", async () => {
  say({ ready: true });
  for await (const line of readline.createInterface({ input: process.stdin })) {
    const { tag, value } = JSON.parse(line);
    if (tag) change(tag, [value].flat());
    say({ done: true });
  }
  process.exit();
});
