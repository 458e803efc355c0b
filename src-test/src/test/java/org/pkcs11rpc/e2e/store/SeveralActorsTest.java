package org.pkcs11rpc.e2e.store;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatCode;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;

import java.io.IOException;
import java.nio.file.Path;
import java.security.Key;
import java.security.KeyPair;
import java.security.KeyPairGenerator;
import java.security.KeyStore;
import java.security.KeyStoreException;
import java.security.PrivateKey;
import java.security.Security;
import java.security.cert.X509Certificate;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.stream.IntStream;
import javax.crypto.spec.SecretKeySpec;
import org.assertj.core.api.ThrowableAssert.ThrowingCallable;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import org.pkcs11rpc.fixture.Cert;
import org.pkcs11rpc.fixture.Identity;
import org.pkcs11rpc.fixture.Interceptor;
import org.pkcs11rpc.fixture.KeyType;
import org.pkcs11rpc.fixture.Modules;
import org.pkcs11rpc.fixture.Scratch;
import org.pkcs11rpc.fixture.Server;
import org.pkcs11rpc.fixture.SoftwareKey;
import org.pkcs11rpc.fixture.Tap;
import org.pkcs11rpc.fixture.TokenTool;

/**
 * Two stores of one provider, a second provider and pkcs11-tool take turns on one token, and connections are cut. After each
 * seeded step, every key object that was ever handed out works as its own key or fails, and the token has all that a map has.
 * {@code -Dactors.seeds=N} tries more.
 */
@ParameterizedClass
@MethodSource("org.pkcs11rpc.fixture.Modules#selected")
@Tag(Modules.TAG)
class SeveralActorsTest {
    private static final int STEPS = 40;
    private static final int KEYS_HELD = 8;
    private static final List<String> ALIASES = List.of("a", "b", "c", "d");

    /** A key object, and what it stood for when its store gave it. */
    private record Held(KeyStore store, String alias, Key key, Expected expected) {}

    @AutoClose
    private final Stores stores = new Stores();

    private final Authority issuer = Authority.root("root").subordinate("issuer");
    private final Map<String, Expected> model = new TreeMap<>();
    private final Set<String> foreignObjects = new TreeSet<>();
    private final Deque<Held> held = new ArrayDeque<>();
    private final List<String> history = new ArrayList<>();
    private final Server server;
    private final TokenTool tool;
    private final Tap tap;
    private final List<KeyStore> actors;

    SeveralActorsTest(String module) throws Exception {
        server = stores.serveEmpty(module);
        tool = Stores.toolFor(server);
        tap = stores.own(Tap.before(server));
        KeyStore first = stores.load(Stores.uriOf(tap));
        actors = List.of(first, Stores.load(first.getProvider(), Stores.PIN), stores.load(Stores.uriOf(tap)));
    }

    static IntStream seeds() {
        return IntStream.range(0, Integer.getInteger("actors.seeds", 2));
    }

    @ParameterizedTest
    @MethodSource("seeds")
    void noKeyStandsInForAnotherAndNoObjectIsLost(int seed) throws Exception {
        Random random = new Random(seed);
        try {
            for (int step = 0; step < STEPS; step++) {
                act(random, step);
                assertObjects();
                // Only some look, so that the others go on with what they remember.
                if (random.nextBoolean()) {
                    assertListing(pick(random, actors));
                }
                for (Held each : held) {
                    assertIsItselfOrGone(each);
                }
            }
        } catch (Exception | AssertionError e) {
            throw new AssertionError("After " + history + " the token has " + RawObjects.list(server), e);
        }
    }

    private void act(Random random, int step) throws Exception {
        int actor = random.nextInt(actors.size());
        KeyStore store = actors.get(actor);
        String alias = pick(random, ALIASES);
        String action = pick(
                random,
                List.of(
                        "import",
                        "import",
                        "generate",
                        "secret",
                        "renew",
                        "delete",
                        "delete",
                        "tool stores",
                        "tool deletes",
                        "tool shares",
                        "cut",
                        "cut in a write"));
        history.add(actor + " " + action + " " + alias);
        switch (action) {
            case "import" -> model.put(alias, issuer.put(store, alias));
            case "generate" -> generate(store, alias);
            case "secret" -> storeSecret(store, alias, random);
            case "renew" -> renew(store, alias);
            case "delete" -> {
                store.deleteEntry(alias);
                model.remove(alias);
            }
            case "tool stores" -> storeByTool(alias);
            case "tool deletes" -> deleteByTool(alias);
            case "tool shares" -> shareByTool(alias, step);
            case "cut" -> tap.cutConnections();
            default -> importWithCut(store, alias, random);
        }
    }

    private void generate(KeyStore store, String alias) throws Exception {
        model.put(
                alias,
                issuer.put(
                        store,
                        alias,
                        KeyPairGenerator.getInstance("EC", store.getProvider()).generateKeyPair()));
    }

    private void storeSecret(KeyStore store, String alias, Random random) throws Exception {
        byte[] value = new byte[32];
        random.nextBytes(value);
        Key key = new SecretKeySpec(value, "AES");
        store.setKeyEntry(alias, key, null, null);
        model.put(alias, new Expected.Secret(Expected.Secret.answerOf(key, Security.getProvider("SunJCE"))));
    }

    private void renew(KeyStore store, String alias) throws Exception {
        if (model.get(alias) instanceof Expected.Private old) {
            assertListing(store);
            model.put(
                    alias, issuer.put(store, alias, new KeyPair(old.publicKey().orElseThrow(), (PrivateKey)
                            store.getKey(alias, null))));
        }
    }

    private void importWithCut(KeyStore store, String alias, Random random) throws Exception {
        Interceptor cut = random.nextBoolean() ? Interceptor.cutBefore() : Interceptor.cutAfter();
        Interceptor armed =
                tap.on(pick(random, List.of("C_CreateObject", "C_DestroyObject")), cut.onlyAt(1 + random.nextInt(3)));
        try {
            model.put(alias, issuer.put(store, alias));
        } catch (KeyStoreException e) {
            assertThat(e).hasMessageContaining("unknown");
        } finally {
            tap.remove(armed);
        }
    }

    /** Always under the same id, so that a key's successor has both its label and its id. */
    private void storeByTool(String alias) throws Exception {
        deleteByTool(alias);
        SoftwareKey key = SoftwareKey.generate(KeyType.P256);
        X509Certificate leaf =
                Authority.root("unknown").certify(alias, key.publicKey()).get(0);
        tool.writeIdentity(
                alias, "0" + alias, new Identity(key, List.of(new Cert(Scratch.file("leaf.der", leaf.getEncoded())))));
        model.put(alias, new Expected.Private(List.of(leaf)));
    }

    private void deleteByTool(String alias) {
        Expected old = model.remove(alias);
        if (old != null) {
            (old instanceof Expected.Secret ? List.of("secrkey") : List.of("privkey", "pubkey", "cert"))
                    .forEach(type -> tool.delete(type, alias));
        }
    }

    /** Stores an entry's public key under a name of its own, which no entry owns. */
    private void shareByTool(String alias, int step) {
        if (model.get(alias) instanceof Expected.Private entry) {
            Path file =
                    Scratch.file("public.der", entry.publicKey().orElseThrow().getEncoded());
            tool.pkcs11Tool(
                    "--write-object",
                    file.toString(),
                    "--type",
                    "pubkey",
                    "--label",
                    "vpn" + step,
                    "--id",
                    "ff%02x".formatted(step));
            foreignObjects.add("PUBLIC_KEY:vpn" + step);
        }
    }

    /** CAs have no label, and are checked through the chains. */
    private void assertObjects() throws IOException {
        List<String> expected = new ArrayList<>(foreignObjects);
        model.forEach((alias, entry) -> (entry instanceof Expected.Secret
                        ? List.of("SECRET_KEY:")
                        : List.of("PRIVATE_KEY:", "PUBLIC_KEY:", "CERTIFICATE:"))
                .forEach(type -> expected.add(type + alias)));
        assertThat(RawObjects.list(server))
                .filteredOn(object -> !object.equals("CERTIFICATE:"))
                .containsExactlyInAnyOrderElementsOf(expected);
    }

    private void assertListing(KeyStore store) throws Exception {
        assertThat(Stores.aliases(store)).containsExactlyInAnyOrderElementsOf(model.keySet());
        for (var entry : model.entrySet()) {
            entry.getValue().assertAt(store, entry.getKey());
            held.add(new Held(store, entry.getKey(), store.getKey(entry.getKey(), null), entry.getValue()));
        }
        while (held.size() > KEYS_HELD) {
            held.remove();
        }
    }

    private void assertIsItselfOrGone(Held each) throws Exception {
        ThrowingCallable use = () -> {
            if (each.expected instanceof Expected.Private entry) {
                entry.assertIs(each.store, (PrivateKey) each.key);
            } else {
                assertThat(new Expected.Secret(Expected.Secret.answerOf(each.key, each.store.getProvider())))
                        .isEqualTo(each.expected);
            }
        };
        Expected now = model.get(each.alias);
        boolean lives = each.expected.equals(now)
                || (now != null
                        && now.publicKey().isPresent()
                        && now.publicKey().equals(each.expected.publicKey()));
        if (lives) {
            assertThatCode(use).as("the key of %s", each.alias).doesNotThrowAnyException();
        } else if (Modules.isOpenCryptoki() && catchThrowable(use) == null) {
            // openCryptoki may serve a key that another process has deleted, as itself, until the next search.
            assertThat(each.store.size()).isEqualTo(model.size());
            assertThatThrownBy(use).hasMessageContaining("no longer on the token");
        } else {
            assertThatThrownBy(use, "the former key of %s", each.alias).hasMessageContaining("no longer on the token");
        }
    }

    private static <T> T pick(Random random, List<T> choices) {
        return choices.get(random.nextInt(choices.size()));
    }
}
