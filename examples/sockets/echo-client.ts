// Sends what is typed and prints what comes back, each as it happens, over TLS.
import { createInterface } from "node:readline";
import { connect } from "certwright/socket";

const port = Number(process.argv[2] ?? 4433);
const tls = { cert: "client.pem", key: "client.key", caFile: "ca.pem", verify: 1 };

const server = await connect({ host: "localhost", port, ...tls });
const keyboard = createInterface({ input: process.stdin });
keyboard.on("line", (line) => server.puts(line));
keyboard.on("close", () => server.end().catch(() => {}));

for await (const line of server) console.log(`reply: ${line}`);
keyboard.close();
await server.close();
