<?php
define('DB_NAME', 'wordpress');
define('DB_USER', 'root');
define('DB_PASSWORD', '');
define('DB_HOST', '127.0.0.1');
define('WP_DEFAULT_THEME', 'twentytwentyone');
// No update checks, and no other requests to the internet.
define('WP_HTTP_BLOCK_EXTERNAL', true);
define('AUTOMATIC_UPDATER_DISABLED', true);
define('DISABLE_WP_CRON', true);
$table_prefix = 'wp_';

if (($_SERVER['HTTP_X_FORWARDED_PROTO'] ?? '') === 'https') {
    // The way round for the Customizer that docs/adapting.md describes.
    $_SERVER['HTTPS'] = 'on';
    define('WP_HOME', 'https://' . $_SERVER['HTTP_HOST']);
    define('WP_SITEURL', WP_HOME);
}
require_once ABSPATH . 'wp-settings.php';
