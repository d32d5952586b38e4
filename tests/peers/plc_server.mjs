// Another maker's park server on node-opcua: its own names, types and units, and at most 100 nodes a read.
// Each line on standard input sets a tag ({"tag": value}) and is answered with all tags.
import { createInterface } from "node:readline";
import ua from "node-opcua";

const [port, pki, count] = process.argv.slice(2);
const server = new ua.OPCUAServer({
  port: Number(port),
  host: "127.0.0.1",
  hostname: "127.0.0.1",
  securityModes: [ua.MessageSecurityMode.None],
  securityPolicies: [ua.SecurityPolicy.None],
  serverCertificateManager: new ua.OPCUACertificateManager({ rootFolder: `${pki}/server` }),
  userCertificateManager: new ua.OPCUACertificateManager({ rootFolder: `${pki}/users` }),
  serverCapabilities: { operationLimits: { maxNodesPerRead: 100, maxNodesPerWrite: 5 } },
});
await server.initialize();
const space = server.engine.addressSpace;
space.registerNamespace("urn:maker:unrelated");
const park = space.registerNamespace("urn:maker:park");
const tags = {};

function add(name, dataType, initial, computed) {
  tags[name] = initial;
  const get = () => new ua.Variant({ dataType, value: computed ? (tags[name] = computed()) : tags[name] });
  const set = (variant) => {
    tags[name] = variant.value;
    return ua.StatusCodes.Good;
  };
  const value = name.includes("/Cmd/") ? { get, set } : { get };
  const organizedBy = space.rootFolder.objects;
  park.addVariable({ organizedBy, nodeId: `s=${name}`, browseName: name, dataType, value, minimumSamplingInterval: 0 });
}

for (let number = 1; number <= Number(count); number++) {
  const at = `Park/WEA${String(number).padStart(2, "0")}`;
  const watts = () => Math.min(tags[`${at}/Cmd/Limit`], 8000) * 500;
  add(`${at}/Cmd/Limit`, "UInt16", 10000); // hundredths of a percent
  add(`${at}/Cmd/Alive`, "Boolean", false);
  add(`${at}/P`, "Int32", 0, watts);
  add(`${at}/Pmax`, "Double", 4); // MW
  add(`${at}/Wind`, "Float", 10.5);
  add(`${at}/Vane`, "Int16", -90);
  add(`${at}/Outside`, "Int16", 150);
  add(`${at}/Stator`, "Int16", 0, () => Math.round(150 + 960 * (watts() / 5e6) ** 2));
  add(`${at}/State`, "String", "Production");
  add(`${at}/Error`, "UInt32", 0);
  add(`${at}/Clock`, "UInt32", 0, () => Math.round(process.uptime() * 100));
}
await server.start();
for await (const line of createInterface({ input: process.stdin })) {
  console.log("tags", JSON.stringify(Object.assign(tags, JSON.parse(line))));
}
process.exit(0);
