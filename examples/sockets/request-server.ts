// Answers one request from each client, one client at a time.
import { listen } from "certwright/socket";

const port = Number(process.argv[2] ?? 4433);
const tls = { cert: "server.pem", key: "server.key", caFile: "ca.pem", verify: 1, requireCert: true };

const server = await listen({ port, ...tls, oneAtATime: true, buffering: "full" }, async (client) => {
  if ((await client.gets()) !== "GET /") return client.puts("UNKNOWN request");
  await client.puts(`Hello, ${client.identity?.commonName}.`);
  await client.puts("That is all for today.");
});
console.log(`listening on ${server.port}`);
