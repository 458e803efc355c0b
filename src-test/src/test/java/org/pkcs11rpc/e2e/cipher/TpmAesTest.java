package org.pkcs11rpc.e2e.cipher;

import static org.assertj.core.api.Assertions.assertThat;

import java.security.Key;
import java.security.KeyStore;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import javax.crypto.Cipher;
import javax.crypto.spec.IvParameterSpec;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.pkcs11rpc.e2e.recovery.Rig;
import org.pkcs11rpc.fixture.Server;
import org.pkcs11rpc.fixture.SoftHsm;
import org.pkcs11rpc.fixture.Tpm;
import org.pkcs11rpc.provider.Pkcs11RpcProvider;

/** AES keys that live in the TPM. Their values are unknown, so the referee is CTR built from the token's own ECB. */
@Tag(Tpm.TAG)
class TpmAesTest {
    @AutoClose
    private final Rig rig = new Rig();

    @Test
    void ctrTakesAnyLengthAfterAListingOfMoreKeysThanTheTpmCanLoad() throws Exception {
        Tpm tpm = rig.own(Tpm.create(3));
        List<String> labels = List.of("a", "b", "c", "d");
        labels.forEach(tpm::generateAesKey);
        Pkcs11RpcProvider provider = rig.own(
                new Pkcs11RpcProvider().configure(rig.own(Server.start(tpm)).uri("web")));
        KeyStore store = Rig.load(provider, SoftHsm.PIN);
        assertThat(Collections.list(store.aliases())).isEqualTo(labels);
        Key key = store.getKey("d", null);
        byte[] counters = new byte[64];
        for (int block = 0; block < 4; block++) {
            counters[16 * block + 15] = (byte) block;
        }
        Cipher ecb = Cipher.getInstance("AES/ECB/NoPadding", provider);
        ecb.init(Cipher.ENCRYPT_MODE, key);
        Cipher ctr = Cipher.getInstance("AES/CTR/NoPadding", provider);
        ctr.init(Cipher.ENCRYPT_MODE, key, new IvParameterSpec(new byte[16]));

        assertThat(ctr.doFinal(new byte[50])).isEqualTo(Arrays.copyOf(ecb.doFinal(counters), 50));
    }
}
