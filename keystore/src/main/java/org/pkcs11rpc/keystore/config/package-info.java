/** What the query of a URI means. Reading it opens no connection and runs no command. */
@NullMarked
package org.pkcs11rpc.keystore.config;

import org.jspecify.annotations.NullMarked;
