// node-opcua's server. See tests/gateway/servers/__init__.py.

const readline = require("node:readline");
const ua = require("node-opcua");

const { port, tags, login, certificate, key } = JSON.parse(process.argv[2]);
const say = (what) => console.log(JSON.stringify(what));

async function serve() {
  const { MessageSecurityMode: Mode, SecurityPolicy: Policy, StatusCodes: Status } = ua;
  const trusting = (folder) =>
    new ua.OPCUACertificateManager({
      rootFolder: `pki-${port}/${folder}`,
      automaticallyAcceptUnknownCertificate: true,
    });
  const server = new ua.OPCUAServer({
    port,
    host: "127.0.0.1",
    hostname: "127.0.0.1",
    serverCertificateManager: trusting("server"),
    userCertificateManager: trusting("user"),
    certificateFile: certificate,
    privateKeyFile: key,
    securityModes: certificate ? [Mode.Sign, Mode.SignAndEncrypt] : [Mode.None],
    securityPolicies: certificate ? [Policy.Basic256Sha256, Policy.Aes256_Sha256_RsaPss] : [Policy.None],
    allowAnonymous: !login,
    maxConnectionsPerEndpoint: 200,
    serverCapabilities: { maxSessions: 200 },
    userManager: { isValidUser: (user, password) => user === login?.[0] && password === login[1] },
  });
  await server.initialize();
  const space = server.engine.addressSpace;
  const namespace = space.registerNamespace("urn:plc");
  const folder = namespace.addObject({ organizedBy: space.rootFolder.objects, browseName: "Tank" });
  const states = {};
  for (const [name, [dataType, value]] of Object.entries(tags)) {
    const state = (states[name] = { value });
    const wide = dataType.endsWith("64");
    const variant = () => ({ dataType, arrayType: ua.VariantArrayType.Scalar, value: state.value });
    const quality = () =>
      ({ true: Status.BadSensorFailure, uncertain: Status.UncertainLastUsableValue })[state.bad];
    namespace.addVariable({
      componentOf: folder,
      nodeId: `s=${name}`,
      browseName: name,
      dataType,
      minimumSamplingInterval: 10,
      value: {
        timestamped_get: () =>
          new ua.DataValue({
            value: variant(),
            statusCode: quality() ?? Status.Good,
            sourceTimestamp: new Date(),
          }),
        timestamped_set: (data, done) => {
          if (state.locked) return done(null, Status.BadUserAccessDenied);
          state.value = data.value.value;
          say({ wrote: name, value: wide ? state.value[0] * 2 ** 32 + state.value[1] : state.value });
          done(null, Status.Good);
        },
      },
    });
  }
  await server.start();
  say({ ready: true });
  for await (const line of readline.createInterface({ input: process.stdin })) {
    const { tag, value, bad, locked } = JSON.parse(line);
    if (tag) Object.assign(states[tag], { value, bad, locked });
    say({ done: true });
  }
  process.exit();
}

serve();
