package org.pkcs11rpc.e2e.cli;

import static org.assertj.core.api.Assertions.assertThat;
import static org.pkcs11rpc.e2e.cli.Operator.assertHolds;
import static org.pkcs11rpc.e2e.cli.Operator.assertSigns;

import java.security.Key;
import java.security.KeyStore;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.pkcs11rpc.e2e.cli.Operator.Issued;
import org.pkcs11rpc.fixture.Interceptor;
import org.pkcs11rpc.fixture.Tap;
import org.pkcs11rpc.fixture.Tpm;

/** A rotation on a TPM, whose server processes never see what another has written. */
@Tag(Tpm.TAG)
class TpmRotationTest {
    @Test
    void anApplicationKeepsTheOldKeyUntilItReloads() throws Exception {
        try (Operator operator = new Operator("TPM")) {
            Issued old = operator.setUp("p256");
            Tap link = operator.newTap();
            KeyStore application = operator.load(operator.uri(link, "tls"));
            Key held = application.getKey("tls", null);

            Issued next = operator.rotate();
            Interceptor cut = operator.tap()
                    .on("C_SetAttributeValue", Interceptor.cutAfter().once());
            operator.importChain(next).orThrow();
            operator.tap().remove(cut);
            assertThat(operator.labels()).isEqualTo(Operator.entries("tls", "tls.previous"));
            assertHolds(application, "tls", old);

            application.load(null, null);
            assertHolds(application, "tls", next);
            link.cutConnections();
            assertSigns(application, held, old.leaf());

            operator.deletePrevious();
            assertThat(operator.labels()).isEqualTo(Operator.entries("tls"));
            assertHolds(application, "tls", next);
        }
    }
}
