"""Usage: asyncssh_fleet.py HOSTS_FILE PORT KEY KNOWN_HOSTS CONCURRENCY COMMAND. Prints `HOST: OUTPUT` for each host."""
import asyncio
import sys

import asyncssh


async def main(hosts_file, port, key, known_hosts, concurrency, command):
    # Read once, as a careful program would.
    options = asyncssh.SSHClientConnectionOptions(
        client_keys=asyncssh.load_keypairs([key]),
        known_hosts=asyncssh.read_known_hosts(known_hosts),
        agent_path=None,
        config=None,
    )
    slots = asyncio.Semaphore(int(concurrency))

    async def run(host):
        async with slots, asyncssh.connect(host, int(port), options=options) as connection:
            result = await connection.run(command, check=True)
            print(f"{host}: {result.stdout}", end="")

    with open(hosts_file) as hosts:
        await asyncio.gather(*(run(host) for host in hosts.read().split()))


asyncio.run(main(*sys.argv[1:]))
