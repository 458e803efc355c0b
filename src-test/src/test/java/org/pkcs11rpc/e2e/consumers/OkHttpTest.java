package org.pkcs11rpc.e2e.consumers;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;
import org.pkcs11rpc.e2e.consumers.apps.OkFetch;
import org.pkcs11rpc.fixture.KeyType;

/** OkHttp, with the key that JSSE's properties name. */
class OkHttpTest {
    @Test
    void authenticatesWithTheDefaultContext() throws Exception {
        try (Site site = Site.standard();
                Doorman doorman = new Doorman()) {
            String java =
                    site.launch("class-path", OkFetch.class, Jars.ofGroups("com/squareup", "org/jetbrains/kotlin"));

            assertThat(site.shell(Manual.snippet("jsse-descriptor") + java + " " + doorman.url())
                            .output())
                    .isEqualTo("CN=ec\n");
            doorman.assertAdmits(KeyType.P256);
        }
    }
}
