// Sends each line back to many clients at once, over TLS. "q" ends a connection, and "Q" the server.
import { listen, type Server } from "certwright/socket";

const port = Number(process.argv[2] ?? 4433);
const tls = { cert: "server.pem", key: "server.key", caFile: "ca.pem", verify: 1, requireCert: true };

const server: Server = await listen(
  { port, ...tls, onError: ({ message }) => console.error(message) },
  async (client) => {
    for await (const line of client) {
      if (line === "Q") await server.close();
      if (line === "q" || line === "Q") return;
      await client.puts(line);
    }
  },
);
console.log(`listening on ${server.port}`);
