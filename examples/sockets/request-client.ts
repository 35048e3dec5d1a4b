// Sends one request, and prints the answer.
import { connect } from "certwright/socket";

const port = Number(process.argv[2] ?? 4433);
const tls = { cert: "client.pem", key: "client.key", caFile: "ca.pem", verify: 1 };

const server = await connect({ host: "localhost", port, ...tls });
await server.puts("GET /");
for await (const line of server) console.log(line);
await server.close();
