// A SCADA on node-opcua: signs in over an encrypted channel, writes a demand, and prints what it reads.
import ua from "node-opcua";

const [url, pki, certificateFile, privateKeyFile, applicationUri] = process.argv.slice(2);

const client = ua.OPCUAClient.create({
  applicationUri,
  certificateFile,
  privateKeyFile,
  clientCertificateManager: new ua.OPCUACertificateManager({
    rootFolder: pki,
    automaticallyAcceptUnknownCertificate: true,
  }),
  securityMode: ua.MessageSecurityMode.SignAndEncrypt,
  securityPolicy: ua.SecurityPolicy.Basic256Sha256,
  endpointMustExist: false,
  connectionStrategy: { maxRetry: 0 },
});
await client.connect(url);
const session = await client.createSession({
  type: ua.UserTokenType.UserName,
  userName: "scada",
  password: process.env.SCADA_PASSWORD,
});
const namespace = (await session.readNamespaceArray()).indexOf("urn:farmctl:scada");
const node = (name) => ({ nodeId: `ns=${namespace};s=${name}`, attributeId: ua.AttributeIds.Value });
const read = async (name) => (await session.read(node(name))).value.value;

const value = { value: { dataType: ua.DataType.Double, value: 12000 } };
const written = await session.write({ ...node("farm.grid_demand_kw"), value });
while (written.isGood() && (await read("farm.target_kw")) !== 12000) {
  await new Promise((wake) => setTimeout(wake, 50));
}
const result = {
  written: written.name,
  target_kw: await read("farm.target_kw"),
  limit_kw: await read("turbines.WT1.limit_kw"),
};
await session.close();
await client.disconnect();
console.log(JSON.stringify(result));
process.exit(0);
