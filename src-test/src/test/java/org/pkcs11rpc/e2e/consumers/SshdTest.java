package org.pkcs11rpc.e2e.consumers;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;
import org.pkcs11rpc.e2e.consumers.apps.SshLogin;

/** MINA sshd with token keys as host key and user key, and Bouncy Castle on the class path. */
class SshdTest {
    @Test
    void logsInWithATokenKeyAtEachEnd() throws Exception {
        try (Site site = Site.standard()) {
            String java = site.launch(
                    "class-path", SshLogin.class, Jars.ofGroups("org/apache/sshd", "org/slf4j", "org/bouncycastle"));

            assertThat(site.shell(Manual.snippet("sshd-without-bc") + java + " " + Site.WEB + " rsa ec")
                            .output()
                            .lines())
                    .containsExactly("ssh-rsa admits ecdsa-sha2-nistp256", "ecdsa-sha2-nistp256 admits ssh-rsa");
        }
    }
}
