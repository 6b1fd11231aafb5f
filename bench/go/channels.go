// The in-process workloads on Go's channels. It prints one line for each sample: the workload's
// name, a tab, and the nanoseconds for one unit.
package main

import (
	"flag"
	"fmt"
	"log"
	"sync"
	"time"
)

const messages = 400_000

type link chan int64

func links(count int) []link {
	made := make([]link, count)
	for i := range made {
		made[i] = make(link, 64)
	}
	return made
}

// A number goes from the first role to the last and back, and grows by one at each hop.
func ring(roles int, rounds int64) int64 {
	out, back := links(roles-1), links(roles-1)
	for i := 1; i < roles; i++ {
		go func(i int) {
			for n := range out[i-1] {
				if i+1 < roles {
					out[i] <- n + 1
					n = <-back[i]
				}
				back[i-1] <- n + 1
			}
			if i+1 < roles {
				close(out[i])
			}
		}(i)
	}
	var n int64
	for round := int64(0); round < rounds; round++ {
		out[0] <- n + 1
		n = <-back[0]
	}
	close(out[0])
	return n
}

// In each round, each role pings each later one in turn and awaits its pong.
func mesh(roles int, rounds int64) (total int64) {
	to := links(roles * roles)
	sums := make([]int64, roles)
	var running sync.WaitGroup
	for i := 0; i < roles; i++ {
		running.Add(1)
		go func(i int) {
			defer running.Done()
			var sum int64
			for round := int64(0); round < rounds; round++ {
				for j := 0; j < i; j++ {
					sum += <-to[j*roles+i]
					to[i*roles+j] <- 1
				}
				for j := i + 1; j < roles; j++ {
					to[i*roles+j] <- 1
					sum += <-to[j*roles+i]
				}
			}
			sums[i] = sum
		}(i)
	}
	running.Wait()
	for _, sum := range sums {
		total += sum
	}
	return total
}

func measure(name string, units, expected int64, run func() int64) {
	start := time.Now()
	if run() != expected {
		log.Fatalf("%s: wrong result", name)
	}
	fmt.Printf("%s/go\t%f\n", name, float64(time.Since(start).Nanoseconds())/float64(units))
}

func main() {
	samples := flag.Int("samples", 5, "how many times to run each workload")
	flag.Parse()
	const laps, rounds = messages / 18, messages / 90
	for i := 0; i < *samples; i++ {
		measure("ping-pong", messages/2, messages, func() int64 { return ring(2, messages/2) })
		measure("ring of 10", laps*18, laps*18, func() int64 { return ring(10, laps) })
		measure("mesh of 10", rounds*90, rounds*90, func() int64 { return mesh(10, rounds) })
	}
}
