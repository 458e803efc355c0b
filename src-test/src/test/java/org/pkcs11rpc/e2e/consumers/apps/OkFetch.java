package org.pkcs11rpc.e2e.consumers.apps;

import java.security.KeyStore;
import java.time.Duration;
import javax.net.ssl.SSLContext;
import javax.net.ssl.TrustManagerFactory;
import javax.net.ssl.X509TrustManager;
import okhttp3.OkHttpClient;
import okhttp3.Request;
import okhttp3.Response;

/** Prints a page as OkHttp gets it. It knows nothing of keys. */
public final class OkFetch {
    private OkFetch() {}

    public static void main(String[] args) throws Exception {
        TrustManagerFactory trust = TrustManagerFactory.getInstance("PKIX");
        trust.init((KeyStore) null);
        X509TrustManager trustManager = (X509TrustManager) trust.getTrustManagers()[0];
        OkHttpClient client = new OkHttpClient.Builder()
                .sslSocketFactory(SSLContext.getDefault().getSocketFactory(), trustManager)
                .build();

        client = client.newBuilder().readTimeout(Duration.ofSeconds(30)).build();
        try (Response response =
                client.newCall(new Request.Builder().url(args[0]).build()).execute()) {
            System.out.println(response.body().string());
        }
        client.dispatcher().executorService().shutdown();
    }
}
