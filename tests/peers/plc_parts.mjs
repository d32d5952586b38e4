// A node-opcua server whose setpoints are an array element, a structure member, a method and a node that
// never answers in time. Each line on standard input is answered with what it holds.
import { createInterface } from "node:readline";
import ua from "node-opcua";

const [port, pki] = process.argv.slice(2);
const { DataType, StatusCodes, SecurityPolicy } = ua;
const serverCertificateManager = new ua.OPCUACertificateManager({
  rootFolder: `${pki}/server`,
  automaticallyAcceptUnknownCertificate: true,
});
await serverCertificateManager.initialize();
const certificateFile = `${pki}/server/own/certs/certificate.pem`;
const applicationUri = "urn:maker:plc";
await serverCertificateManager.createSelfSignedCertificate({
  applicationUri,
  subject: "/CN=plc",
  dns: ["localhost"],
  ip: ["127.0.0.1"],
  startDate: new Date(Date.now() - 86400e3),
  validity: 365,
  outputFile: certificateFile,
});
const server = new ua.OPCUAServer({
  port: Number(port),
  host: "127.0.0.1",
  hostname: "127.0.0.1",
  serverInfo: { applicationUri },
  securityPolicies: [SecurityPolicy.Basic256Sha256, SecurityPolicy.Aes128_Sha256_RsaOaep, SecurityPolicy.Aes256_Sha256_RsaPss],
  certificateFile,
  serverCertificateManager,
  userCertificateManager: new ua.OPCUACertificateManager({ rootFolder: `${pki}/users` }),
});
await server.initialize();
const space = server.engine.addressSpace;
const park = space.registerNamespace("urn:maker:park");
const organizedBy = space.rootFolder.objects;

function add(name, dataType, value, more) {
  return park.addVariable({ organizedBy, nodeId: `s=${name}`, browseName: name, dataType, value, ...more });
}

const array = (value) => ({ dataType: DataType.Float, arrayType: ua.VariantArrayType.Array, value });
add("Measured", "Float", array([0, 3]), { valueRank: 1 });
const limits = add("Limits", "Float", array([11, 5000, 33]), { valueRank: 1 });
const fields = { title: "Limit", euRange: { low: -7, high: 5000 }, axisSteps: [1, 2] };
const structure = space.constructExtensionObject(space.findDataType("AxisInformation"), fields);
const axis = add("Axis", "AxisInformation", { dataType: DataType.ExtensionObject, value: structure });
const slow = {
  timestamped_get: () => new ua.DataValue({ value: { dataType: DataType.Double, value: 5000 } }),
  timestamped_set: (_, done) => void setTimeout(() => done(null, StatusCodes.BadTimeout), 4000),
};
add("Slow", "Double", slow, { minimumSamplingInterval: 100 });

let called = [];
const inputArguments = [
  { name: "Turbine", dataType: DataType.Byte },
  { name: "Limit", dataType: DataType.UInt16 },
];
const owner = park.addObject({ organizedBy, nodeId: "s=Park", browseName: "Park" });
park.addMethod(owner, { nodeId: "s=SetLimit", browseName: "SetLimit", inputArguments }).bindMethod((given, _, done) => {
  called = given.map((argument) => argument.value);
  done(null, { statusCode: StatusCodes.Good });
});

let sessions = 0;
server.on("create_session", () => sessions++);
await server.start();
for await (const _ of createInterface({ input: process.stdin })) {
  const { euRange, axisSteps } = axis.readValue().value.value;
  const held = { limits: [...limits.readValue().value.value], range: [euRange.low, euRange.high], steps: [...axisSteps], called };
  console.log("state", JSON.stringify({ held, sessions }));
}
process.exit(0);
