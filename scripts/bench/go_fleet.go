// Usage: go_fleet HOSTS_FILE PORT KEY KNOWN_HOSTS CONCURRENCY COMMAND. Prints `HOST: OUTPUT` for each host.
package main

import (
	"fmt"
	"log"
	"net"
	"os"
	"strconv"
	"strings"
	"sync"

	"golang.org/x/crypto/ssh"
	"golang.org/x/crypto/ssh/knownhosts"
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

func main() {
	hostsFile, port, key, knownHosts, concurrency, command := os.Args[1], os.Args[2], os.Args[3], os.Args[4], os.Args[5], os.Args[6]
	// The package's own check goes through every line for each host.
	known := map[string]bool{}
	for _, line := range strings.Split(string(must(os.ReadFile(knownHosts))), "\n") {
		if words := strings.Fields(line); len(words) >= 3 {
			known[strings.Join(words[:3], " ")] = true
		}
	}
	config := &ssh.ClientConfig{
		User:              os.Getenv("FLEET_USER"),
		Auth:              []ssh.AuthMethod{ssh.PublicKeys(must(ssh.ParsePrivateKey(must(os.ReadFile(key)))))},
		HostKeyAlgorithms: []string{ssh.KeyAlgoED25519},
		HostKeyCallback: func(address string, _ net.Addr, key ssh.PublicKey) error {
			if !known[knownhosts.Line([]string{address}, key)] {
				return fmt.Errorf("the host key of %s is unknown", address)
			}
			return nil
		},
	}
	slots := make(chan struct{}, must(strconv.Atoi(concurrency)))
	var running sync.WaitGroup
	for _, host := range strings.Fields(string(must(os.ReadFile(hostsFile)))) {
		slots <- struct{}{}
		running.Add(1)
		go func(host string) {
			client := must(ssh.Dial("tcp", net.JoinHostPort(host, port), config))
			fmt.Printf("%s: %s", host, must(must(client.NewSession()).Output(command)))
			client.Close()
			<-slots
			running.Done()
		}(host)
	}
	running.Wait()
}
