package org.pkcs11rpc.e2e.generator;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.pkcs11rpc.e2e.cipher.Rig.bytes;

import java.security.InvalidKeyException;
import java.security.KeyPair;
import java.security.KeyPairGenerator;
import java.util.Collections;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import javax.crypto.Cipher;
import javax.crypto.KeyGenerator;
import javax.crypto.SecretKey;
import javax.crypto.spec.SecretKeySpec;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.pkcs11rpc.e2e.cipher.Rig;
import org.pkcs11rpc.fixture.Await;
import org.pkcs11rpc.fixture.Ckr;
import org.pkcs11rpc.fixture.Modules;
import org.pkcs11rpc.fixture.StandardToken;

/** A temporary key lives on one connection, and goes when it is no longer wanted. */
@Tag(Modules.TAG)
class TemporaryKeysTest {
    private final Rig rig = Rig.tapped();

    @AfterEach
    void close() {
        rig.close();
    }

    @Test
    void worksFromAnyThread() throws Exception {
        SecretKey software = Rig.aes(16);
        SecretKey key = rig.copy(software);
        SecretKey permanent = (SecretKey) rig.stored("aes");
        KeyPair pair = KeyPairGenerator.getInstance("Ed25519", rig.provider()).generateKeyPair();
        Callable<Void> work = () -> {
            for (int i = 0; i < 15; i++) {
                Proofs.assertSame(rig, key, software);
                Proofs.assertSame(rig, permanent, new SecretKeySpec(StandardToken.aesKey(), "AES"));
                Proofs.assertPair(rig, pair.getPrivate(), pair.getPublic());
            }
            return null;
        };
        ExecutorService threads = Executors.newFixedThreadPool(8);
        try {
            for (Future<Void> result : threads.invokeAll(Collections.nCopies(8, work))) {
                result.get();
            }
        } finally {
            threads.shutdown();
        }
    }

    @Test
    void destroyRemovesIt() throws Exception {
        SecretKey key = KeyGenerator.getInstance("AES", rig.provider()).generateKey();
        rig.tap().reset();
        key.destroy();
        key.destroy();
        assertThat(key.isDestroyed()).isTrue();
        Await.until("the key is removed", () -> destroyed() == 1);
        assertThatThrownBy(() -> Proofs.fingerprint(rig.provider(), key))
                .isInstanceOf(InvalidKeyException.class)
                .hasMessageContaining("destroyed");
    }

    @Test
    void goesOnceUnreachable() throws Exception {
        KeyGenerator generator = KeyGenerator.getInstance("AES", rig.provider());
        SecretKey kept = generator.generateKey();
        byte[] fingerprint = Proofs.fingerprint(rig.provider(), kept);
        for (int i = 0; i < 20; i++) {
            Proofs.assertOnToken(generator.generateKey());
        }
        Await.until("the unreachable keys are removed", () -> {
            System.gc();
            return destroyed() == 20;
        });
        assertThat(Proofs.fingerprint(rig.provider(), kept)).isEqualTo(fingerprint);
    }

    @Test
    void endsWithItsConnectionAndIsNeverMistakenForAnother() throws Exception {
        SecretKey lost = rig.copy(Rig.aes(16));
        rig.tap().cutConnections();
        assertThatThrownBy(() -> Proofs.fingerprint(rig.provider(), lost)).hasMessageContaining("temporary");
        Proofs.assertSame(rig, rig.copy(Rig.aes(32)), Rig.aes(32));
        assertThatThrownBy(() -> Proofs.fingerprint(rig.provider(), lost)).hasMessageContaining("temporary");
    }

    @Test
    void aBorrowedKeyLeavesNothingBehind() throws Exception {
        rig.cipher("AESWrap", Cipher.ENCRYPT_MODE, Rig.aes(16), null).doFinal(bytes(16));
        int created = rig.tap().calls("C_CreateObject").size();
        assertThat(created).isPositive();
        Await.until("all objects are removed", () -> destroyed() == created);
    }

    private long destroyed() {
        return rig.tap().calls("C_DestroyObject").stream()
                .filter(call -> call.reply().isPresent() && call.code() == Ckr.OK)
                .count();
    }
}
