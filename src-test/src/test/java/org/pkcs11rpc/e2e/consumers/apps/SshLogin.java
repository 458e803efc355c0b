package org.pkcs11rpc.e2e.consumers.apps;

import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.KeyPair;
import java.security.KeyStore;
import java.security.PrivateKey;
import java.time.Duration;
import org.apache.sshd.client.SshClient;
import org.apache.sshd.client.config.hosts.HostConfigEntryResolver;
import org.apache.sshd.client.session.ClientSession;
import org.apache.sshd.common.config.keys.KeyUtils;
import org.apache.sshd.common.keyprovider.KeyIdentityProvider;
import org.apache.sshd.common.keyprovider.KeyPairProvider;
import org.apache.sshd.server.SshServer;

/** MINA sshd's client logs in to its server. It takes a descriptor and two aliases, and each key takes both parts. */
public final class SshLogin {
    private static final Duration PATIENCE = Duration.ofSeconds(30);

    private SshLogin() {}

    public static void main(String[] args) throws Exception {
        KeyStore store = KeyStore.getInstance("PKCS11RPC");
        try (InputStream in = Files.newInputStream(Path.of(args[0]))) {
            store.load(in, null);
        }
        logIn(pair(store, args[1]), pair(store, args[2]));
        logIn(pair(store, args[2]), pair(store, args[1]));
    }

    private static KeyPair pair(KeyStore store, String alias) throws GeneralSecurityException {
        return new KeyPair(store.getCertificate(alias).getPublicKey(), (PrivateKey) store.getKey(alias, null));
    }

    private static void logIn(KeyPair host, KeyPair user) throws Exception {
        try (SshServer server = SshServer.setUpDefaultServer();
                SshClient client = SshClient.setUpDefaultClient()) {
            server.setKeyPairProvider(KeyPairProvider.wrap(host));
            client.setKeyIdentityProvider(KeyIdentityProvider.wrapKeyPairs(user));

            server.setHost("127.0.0.1");
            server.setPublickeyAuthenticator((name, key, session) -> KeyUtils.compareKeys(key, user.getPublic()));
            server.start();
            client.setHostConfigEntryResolver(HostConfigEntryResolver.EMPTY);
            client.setServerKeyVerifier((session, address, key) -> KeyUtils.compareKeys(key, host.getPublic()));
            client.start();
            try (ClientSession session = client.connect("shop", "127.0.0.1", server.getPort())
                    .verify(PATIENCE)
                    .getSession()) {
                session.auth().verify(PATIENCE);
                System.out.println(
                        KeyUtils.getKeyType(session.getServerKey()) + " admits " + KeyUtils.getKeyType(user));
            }
        }
    }
}
