package org.pkcs11rpc.e2e.store;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.security.Key;
import java.security.KeyStore;
import java.security.Security;
import javax.crypto.spec.SecretKeySpec;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.provider.MethodSource;
import org.pkcs11rpc.fixture.Ckr;
import org.pkcs11rpc.fixture.Identity;
import org.pkcs11rpc.fixture.Interceptor;
import org.pkcs11rpc.fixture.KeyType;
import org.pkcs11rpc.fixture.Message;
import org.pkcs11rpc.fixture.Modules;
import org.pkcs11rpc.fixture.Server;
import org.pkcs11rpc.fixture.StandardToken;
import org.pkcs11rpc.fixture.Tap;

/** Once the old key may be gone, the new one stays, and no Java object of the old key uses it. */
@ParameterizedClass
@MethodSource("org.pkcs11rpc.fixture.Modules#selected")
@Tag(Modules.TAG)
class ReplacementTest {
    private static final Identity RSA = StandardToken.identity(KeyType.RSA);
    private static final String SAME_ID = "pkcs11:object=web;id=%01";

    @AutoClose
    private final Stores stores = new Stores();

    private final Authority authority = Authority.root("root");
    private final Server server;
    private final Tap tap;
    private final KeyStore store;

    ReplacementTest(String module) throws Exception {
        server = stores.serveEmpty(module);
        tap = stores.own(Tap.before(server));
        store = stores.load(Stores.uriOf(tap));
    }

    @Test
    void aDestroyThatWorksAndAnswersAnErrorCompletesTheReplacement() throws Exception {
        authority.put(store, "web");
        Interceptor wrongAnswer = exchange -> {
            exchange.forward();
            return Message.error(Ckr.GENERAL_ERROR);
        };
        tap.on("C_DestroyObject", wrongAnswer.once());

        Stores.put(store, "web", RSA);

        Stores.assertHolds(stores.load(Stores.uriOf(server)), "web", RSA);
    }

    @Test
    void aNewCertificateThatCannotBeReadAfterTheDestroyCausesNoRollback() throws Exception {
        authority.put(store, "web");
        String leaf = new String(RSA.x509Chain()[0].getEncoded(), ISO_8859_1);
        tap.on("C_DestroyObject", Interceptor.cutAfter().once());
        tap.reset();
        tap.on("C_GetAttributeValue", exchange -> {
            Message answer = exchange.forward();
            return !tap.calls("C_DestroyObject").isEmpty() && new String(answer.body(), ISO_8859_1).contains(leaf)
                    ? Message.error(Ckr.DEVICE_ERROR)
                    : answer;
        });

        assertThatThrownBy(() -> Stores.put(store, "web", RSA)).hasMessageContaining("unknown");

        Stores.assertHolds(stores.load(Stores.uriOf(server)), "web", RSA);
    }

    @Test
    void withoutProbesACutAfterTheDestroyLeavesTheNewEntry() throws Exception {
        KeyStore unproven = stores.load(Stores.uriOf(tap) + "&x-key-proof=false");
        authority.put(unproven, SAME_ID);
        tap.on("C_DestroyObject", Interceptor.cutAfter().once());

        Expected next = authority.put(unproven, SAME_ID);

        next.assertAt(unproven, "web");
        assertThat(RawObjects.list(server))
                .containsExactly("CERTIFICATE:", "CERTIFICATE:web", "PRIVATE_KEY:web", "PUBLIC_KEY:web");
    }

    @Test
    void aSecretKeyThatIsReplacedUnderItsIdIsGone() throws Exception {
        store.setKeyEntry(SAME_ID, new SecretKeySpec(new byte[32], "AES"), null, null);
        Key old = store.getKey("web", null);
        Expected.Secret.answerOf(old, store.getProvider());
        Key next = new SecretKeySpec(StandardToken.aesKey(), "AES");
        var expected = Expected.Secret.answerOf(next, Security.getProvider("SunJCE"));

        store.setKeyEntry(SAME_ID, next, null, null);

        assertThatThrownBy(() -> Expected.Secret.answerOf(old, store.getProvider()))
                .hasStackTraceContaining("no longer on the token");
        assertThatThrownBy(() -> store.setKeyEntry("web", old, null, null))
                .hasMessageContaining("no longer on the token");
        Key current = store.getKey("web", null);
        assertThat(Expected.Secret.answerOf(current, store.getProvider())).isEqualTo(expected);
        tap.cutConnections();
        assertThat(Expected.Secret.answerOf(current, store.getProvider())).isEqualTo(expected);
    }
}
