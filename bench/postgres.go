package main

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"

	"github.com/jackc/pgx/v5"
)

// A postgres is a server with durable commits, and memory enough to hold all of the data.
type postgres struct {
	*process
	address, password string
}

func (b *bench) startPostgres(ctx context.Context) (*postgres, error) {
	found, _ := filepath.Glob("/usr/lib/postgresql/*/bin/initdb") // the pattern is valid
	if inPath, err := exec.LookPath("initdb"); err == nil {
		found = append(found, inPath)
	}
	if len(found) == 0 {
		return nil, errors.New("the benchmark needs PostgreSQL's initdb and postgres; on Debian, apt-get install postgresql")
	}
	dir, err := os.MkdirTemp(b.dir, "postgres-")
	if err != nil {
		return nil, err
	}
	owner, err := ownerFor(dir)
	if err != nil {
		return nil, err
	}
	command := func(program string, args ...string) *exec.Cmd {
		cmd := exec.Command(filepath.Join(filepath.Dir(found[len(found)-1]), program), append([]string{"-D", filepath.Join(dir, "data")}, args...)...)
		cmd.Dir, cmd.SysProcAttr = dir, &syscall.SysProcAttr{Credential: owner}
		return cmd
	}
	pg := &postgres{address: freeAddress(), password: rand.Text()}
	if err := os.WriteFile(filepath.Join(dir, "password"), []byte(pg.password), 0o644); err != nil {
		return nil, err
	}
	if _, err := output(command("initdb", "--no-sync", "--username=bench", "--pwfile=password", "--auth=scram-sha-256", "--encoding=UTF8", "--locale=C")); err != nil {
		return nil, err
	}
	pg.process, err = b.spawn(command("postgres", "-h", "127.0.0.1", "-p", strconv.Itoa(portOf(pg.address)), "-k", "",
		"--shared_buffers=2GB", "--max_wal_size=8GB", "--max_connections=200", "--track_commit_timestamp=on"))
	if err != nil {
		return nil, err
	}
	return pg, pg.await(ctx, func() error { return execute(ctx, pg.url("postgres"), "SELECT 1") })
}

// ownerFor hands the folder to the postgres account when run as root, which PostgreSQL refuses.
func ownerFor(dir string) (*syscall.Credential, error) {
	if os.Geteuid() != 0 {
		return nil, nil
	}
	account, err := user.Lookup("postgres")
	if err != nil {
		return nil, err
	}
	var owner syscall.Credential
	if _, err := fmt.Sscan(account.Uid+" "+account.Gid, &owner.Uid, &owner.Gid); err != nil {
		return nil, err
	}
	return &owner, errors.Join(os.Chmod(filepath.Dir(dir), 0o711), os.Chown(dir, int(owner.Uid), int(owner.Gid)))
}

func (pg *postgres) url(database string) string {
	return fmt.Sprintf("postgres://bench:%s@%s/%s?sslmode=disable", pg.password, pg.address, database)
}

func (pg *postgres) newDatabase(ctx context.Context) (url string, err error) {
	database := "db" + strings.ToLower(rand.Text())
	return pg.url(database), execute(ctx, pg.url("postgres"), "CREATE DATABASE "+database)
}

// analyse gives the planner statistics, and leaves no vacuum or checkpoint to run during a measurement.
func analyse(ctx context.Context, url string) error {
	return errors.Join(execute(ctx, url, "VACUUM ANALYZE"), execute(ctx, url, "CHECKPOINT"))
}

func execute(ctx context.Context, url, sql string) error {
	conn, err := pgx.Connect(ctx, url)
	if err != nil {
		return err
	}
	_, err = conn.Exec(ctx, sql)
	return errors.Join(err, conn.Close(ctx))
}
