// Preloaded into a server process. Its clock and its network address then come from the JSON file at $WORLD.
const { readFileSync } = require('node:fs');
const os = require('node:os');

const world = () => JSON.parse(readFileSync(process.env.WORLD, 'utf8'));

Date.now = () => world().now;
os.networkInterfaces = () => ({
  wlan0: [{ address: world().address, internal: false, family: 'IPv4', mac: '02:00:00:00:00:01' }],
});
