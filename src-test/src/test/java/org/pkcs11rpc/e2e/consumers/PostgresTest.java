package org.pkcs11rpc.e2e.consumers;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.pkcs11rpc.e2e.consumers.apps.WhoAmI;
import org.pkcs11rpc.fixture.Postgres;
import org.pkcs11rpc.fixture.StandardToken;

/** PostgreSQL's driver logs in to a real server, with the key that JSSE's properties name. */
@Tag("programs")
class PostgresTest {
    @Test
    void logsInByCertificate() throws Exception {
        try (Site site = Site.standard();
                Postgres server = new Postgres(StandardToken.pki(), "ec")) {
            String url = Manual.snippet("postgresql-url")
                    .strip()
                    .replace("db.example.org/shop", "127.0.0.1:" + server.port() + "/postgres");
            assertThat(url).startsWith("jdbc:postgresql://127.0.0.1:");
            String java = site.launch("class-path", WhoAmI.class, Jars.ofGroups("org/postgresql"));

            assertThat(site.shell(Manual.snippet("jsse-descriptor") + java + " '" + url + "'")
                            .output())
                    .isEqualTo("/CN=ec\n");
        }
    }
}
