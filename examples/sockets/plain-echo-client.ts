// Sends what is typed and prints what comes back, each as it happens, without TLS.
import { createInterface } from "node:readline";
import { connect } from "certwright/socket";

const port = Number(process.argv[2] ?? 4433);

const server = await connect({ host: "localhost", port, tls: false });
const keyboard = createInterface({ input: process.stdin });
keyboard.on("line", (line) => server.puts(line));
keyboard.on("close", () => server.end().catch(() => {}));

for await (const line of server) console.log(`reply: ${line}`);
keyboard.close();
await server.close();
